"""The agent: runs each source and each link in its own thread, and restarts what fails."""

import logging
import random
import shutil
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from functools import partial
from typing import Final

from weirwatch import __version__
from weirwatch.errors import InputError, WeirwatchError
from weirwatch.pretrained.catalogue import DEFAULT_NETWORK
from weirwatch.systemd import notify_systemd
from weirwatch.wire import Health, SourceHealth
from weirwatch_edge.clock import StationClock
from weirwatch_edge.config import AgentConfig
from weirwatch_edge.inference import Inference
from weirwatch_edge.link.http_sync import HttpSync
from weirwatch_edge.link.uplink import Uplink
from weirwatch_edge.management.orders import OrdersSync
from weirwatch_edge.management.overrides import in_force, stored_settings
from weirwatch_edge.management.settings_trial import SettingsTrial
from weirwatch_edge.power.monitor import PowerMonitor
from weirwatch_edge.service import sole_agent
from weirwatch_edge.sources.base import SourceConfig
from weirwatch_edge.sources.context import UNWELL, SourceContext
from weirwatch_edge.sources.kinds import run_source
from weirwatch_edge.station import AGENT, OUTBOX_NAME, RESERVE_NAME, Station
from weirwatch_edge.storage.outbox_recovery import is_damage, is_damaged, salvage

log = logging.getLogger(__name__)

FIRST_RETRY_S: Final = 0.5
LAST_RETRY_S: Final = 30.0
TICK_S: Final = 1.0
CHORES_S: Final = 60.0
HUNG_S: Final = 900.0
STOP_S: Final = 15.0
_WORST_FIRST: Final = ("failed", "silent", "starting", "watching", "idle")


def open_station(config: AgentConfig, clock: StationClock | None = None) -> Station:
    disk = config.disk
    return Station(
        config.data,
        config.tz,
        keep_free_mb=disk.keep_free_mb,
        max_clips_mb=disk.max_clips_mb,
        clock=clock,
    )


@contextmanager
def visiting(config: AgentConfig) -> Iterator[Station]:
    """The station's data, for a command in another process than the agent's."""
    path = config.data / OUTBOX_NAME
    if not path.exists():
        raise InputError(f"there is no {path}: the agent has not yet run with this config")
    try:
        station = open_station(config)
        with closing(station):
            yield station
    except sqlite3.Error as error:
        fix = "restart the agent to mend it" if is_damage(error) else "run this as the agent's user"
        raise InputError(f"{path}: {error}; {fix}") from None


class Agent:
    station: Station

    def __init__(self, config: AgentConfig, clock: StationClock | None = None) -> None:
        self._own, self._clock = config, clock
        self.config = config  # with what the server has set, once it runs
        self._power: PowerMonitor | None = None
        self.started = threading.Event()
        self._stopped = False  # a plain flag, since a signal handler must take no lock
        self._contexts: list[SourceContext] = []
        self._inference: Inference | None = None
        self._uplink: Uplink | None = None
        self._kept_states: object = None

    def stop(self) -> None:
        self._stopped = True

    def run(self) -> None:
        """Blocks until `stop`. An outbox that is found damaged is mended, and all starts again.

        So it does with new settings from the server.
        """
        with sole_agent(self.config.data):
            while not self._stopped:
                self._open()
                try:
                    self._run_threads()
                finally:
                    self.station.close()
        notify_systemd("STOPPING=1")

    def _open(self) -> None:
        path = self.config.data / OUTBOX_NAME
        if self._disk_is_full():
            (self.config.data / RESERVE_NAME).unlink(missing_ok=True)
        report = salvage(path) if path.exists() and is_damaged(path) else None
        self.station = open_station(self.config, self._clock)
        self.config = in_force(self._own, stored_settings(self.station.outbox))
        self._kept_states = None
        self._contexts = [SourceContext(source, self.station) for source in self.config.sources]
        self.station.retiming.begin_run()  # the contexts have closed the last run's coverage
        named = {context.config.name: context for context in self._contexts}
        self._trial = SettingsTrial(self._own, self.station, named)
        if report:
            self.station.notice(report)

    def _workers(self) -> dict[str, Callable[[], None]]:
        config, station = self.config, self.station
        workers: dict[str, Callable[[], None]] = {
            source.name: partial(self._run_source, source, context)
            for source, context in zip(config.sources, self._contexts, strict=True)
        }
        if any(source.device_kind != "vaki" for source in config.sources):
            self._inference = Inference(station, config.model, camera=config.has_camera)
            workers["classifier"] = self._inference.run
        if config.has_camera:
            from weirwatch_edge.link.weights_sync import WeightsSync

            workers["weights"] = WeightsSync(config, station, self._networks).run
        if config.power:
            self._power = PowerMonitor(config.power, station)
            workers["power"] = self._power.run
        if config.server:
            self._uplink = Uplink(config.station, config.server, station, self.health)
            workers["uplink"] = self._uplink.run
            if config.server.url:
                workers["orders"] = OrdersSync(self._own, config.server, station, self._trial).run
            if (url := config.server.url) and any(source.makes_clips for source in config.sources):
                workers["uploads"] = HttpSync(config.station, url, config.server, station).run
        return workers

    def _networks(self) -> list[str]:
        lacking = self._inference.lacks if self._inference else None
        return [DEFAULT_NETWORK, lacking] if lacking else [DEFAULT_NETWORK]

    def _run_threads(self) -> None:
        threads = [
            threading.Thread(target=self._supervise, args=worker, name=worker[0], daemon=True)
            for worker in self._workers().items()
        ]
        for thread in threads:
            thread.start()
        log.info("station %s is running, on %s", self.config.station, self.config.data)
        notify_systemd("READY=1")
        self.started.set()
        try:
            self._keep_house()
        finally:
            self.station.stop.set()
            self.station.outbox.on_commit()
            deadline = time.monotonic() + STOP_S
            for thread in threads:
                thread.join(max(0, deadline - time.monotonic()))

    def _supervise(self, name: str, work: Callable[[], None]) -> None:
        pause, said = FIRST_RETRY_S, ""
        while not self.station.stop.is_set():
            began = time.monotonic()
            try:
                work()
            except Exception as error:
                self._on_failure(error)
                if time.monotonic() - began > LAST_RETRY_S:
                    pause, said = FIRST_RETRY_S, ""
                if said != (said := _cause(error)):
                    expected = isinstance(error, WeirwatchError | OSError | sqlite3.Error)
                    log.warning("%s: %s; trying again", name, said, exc_info=not expected)
            # The scatter keeps a state's stations from returning to a broker all at once.
            self.station.stop.wait(pause * random.uniform(0.7, 1))
            pause = min(2 * pause, LAST_RETRY_S)

    def _on_failure(self, error: Exception) -> None:
        if is_damage(error):
            self.station.stop.set()
        elif self._disk_is_full():
            with suppress(OSError, sqlite3.Error):
                self.station.free_space()

    def _disk_is_full(self) -> bool:
        return shutil.disk_usage(self.config.data).free < 1_000_000

    def _run_source(self, source: SourceConfig, context: SourceContext) -> None:
        try:
            run_source(source, context)
        except Exception as error:
            context.failed(_cause(error))
            raise
        finally:
            context.end_watching()

    def _keep_house(self) -> None:
        ticks = 0
        while not self._stopped and not self.station.stop.is_set():
            try:
                self.station.clock.now()
                for news in self.station.clock.news():
                    self.station.notice(news)
                if ticks % round(CHORES_S / TICK_S) == 0:
                    self._do_chores(ticks)
                self._trial.review()
                self._keep_health()
            except (OSError, sqlite3.Error) as error:
                log.warning("the data folder cannot be written: %s", _cause(error))
                self._on_failure(error)
            # A thread that hangs cannot be restarted, so systemd is left to restart them all.
            if ticks % 5 == 0 and all(context.unheard_s < HUNG_S for context in self._contexts):
                notify_systemd("WATCHDOG=1")
            ticks += 1
            self.station.stop.wait(TICK_S)

    def _do_chores(self, ticks: int) -> None:
        station = self.station
        station.clips.make_room()
        station.correct_times()
        if station.clock.confirmed:  # a clock that is a year ahead must not empty the archive
            kept = timedelta(days=self.config.disk.keep_days)
            with suppress(OSError):
                station.archive.drop_before(station.clock.now() - kept)
        station.commit(owner=AGENT, state={"time": station.clock.now().timestamp()})
        if ticks % round(3600 / TICK_S) == 0:
            self._kept_states = None
            station.reserve_space()
            station.clips.sweep()
            if lost := station.clips.lost:
                station.clips.lost = 0
                station.notice(f"The disk is short of room: {lost:,} clips were lost unsent.")

    def _keep_health(self) -> None:
        """For `edge check` and `edge bundle`, which run in another process."""
        link = None
        if self.config.server and self._uplink and self._uplink.answering:
            ahead_s = round(time.time() - self.station.clock.now().timestamp(), -1)
            link = {"broker": self.config.server.broker, "clock_ahead_s": ahead_s}
        reports = self._source_health()
        # A healthy source's detail changes with every file, which is not worth a write.
        states = ([(r.state, r.state in UNWELL and r.detail) for r in reports.values()], link)
        if states != self._kept_states:
            health = self.health().model_dump(mode="json")
            sources = {name: report.model_dump(mode="json") for name, report in reports.items()}
            self.station.commit(state={"health": health, "sources": sources, "link": link})
            self._kept_states = states

    def health(self) -> Health:
        disk = shutil.disk_usage(self.config.data)
        return Health(
            time=self.station.clock.now(),
            software=__version__,
            backlog=self.station.outbox.backlog(),
            clip_backlog_bytes=self.station.clips.backlog_bytes(),
            disk_free_bytes=disk.free,
            disk_total_bytes=disk.total,
            model=self._inference.model_name if self._inference else None,
            fish_model=self._inference.fish_model_name if self._inference else None,
            sources=self._device_health(),
            power=self._power.latest if self._power else None,
        )

    def _source_health(self) -> dict[str, SourceHealth]:
        hung = {"state": "failed", "detail": "it has stopped responding; restart the agent"}
        return {
            source.name: context.health.model_copy(
                update=hung if context.unheard_s > HUNG_S else {}
            )
            for source, context in zip(self.config.sources, self._contexts, strict=False)
        }

    def _device_health(self) -> list[SourceHealth]:
        """A device with several sources is as well as the worst, and as fresh as the latest."""
        devices: dict[str, list[SourceHealth]] = defaultdict(list)
        for report in self._source_health().values():
            devices[report.device].append(report)
        return [
            min(own, key=lambda report: _WORST_FIRST.index(report.state)).model_copy(
                update={"last_data": max(filter(None, (r.last_data for r in own)), default=None)}
            )
            for _, own in sorted(devices.items())
        ]


def _cause(error: Exception) -> str:
    return str(error) or type(error).__name__
