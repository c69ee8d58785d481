"""`weirwatch edge check`: tries all that a station depends on, beside a running agent or not."""

import json
import secrets
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from typing import Any, Final
from urllib.parse import urlsplit

from weirwatch import __version__
from weirwatch.errors import WeirwatchError
from weirwatch.management import RemoteSettings
from weirwatch.pretrained.catalogue import CATALOGUE, DEFAULT_NETWORK
from weirwatch.station_api import LOOPBACK_HOSTS, Picture, StationSettings
from weirwatch.wire import Batch, SourceHealth
from weirwatch_edge.clock import EARLIEST, JUMP_S, LATEST
from weirwatch_edge.config import AgentConfig, PowerConfig, ServerConfig
from weirwatch_edge.config_base.findings import Finding, FixableError
from weirwatch_edge.link.broker import BrokerConnection
from weirwatch_edge.link.failures import LinkError
from weirwatch_edge.link.http import connect, fetch_settings
from weirwatch_edge.management.forms import shown_values
from weirwatch_edge.management.overrides import in_force, stored_settings
from weirwatch_edge.management.settings_trial import REFUSED
from weirwatch_edge.management.updates import Updates
from weirwatch_edge.power.monitor import read_power
from weirwatch_edge.service import agent_is_running
from weirwatch_edge.sources.base import SourceConfig
from weirwatch_edge.sources.context import UNWELL
from weirwatch_edge.sources.kinds import check_source
from weirwatch_edge.station import AGENT, MB, OUTBOX_NAME
from weirwatch_edge.storage.outbox import Outbox
from weirwatch_edge.storage.outbox_recovery import is_damaged

RECEIPT_S: Final = 20.0
LEAST_FREE_MB: Final = 50
_SET_CLOCK: Final = "Set the computer's date and time, and check its clock's battery."
_SEE_DEVICE: Final = "Check the device's power and cable."

Check = Callable[[], list[Finding]]

_CARRY_WEIGHTS: Final = (
    "The agent fetches them when it has a link. Or run `weirwatch weights --to STICK` on a "
    "computer that has them or has internet, and copy the files to that folder."
)


def attempt(check: Check) -> list[Finding]:
    """One check that fails stops no other."""
    try:
        return check()
    except (WeirwatchError, OSError, sqlite3.Error) as error:
        return [Finding(False, str(error), error.fix if isinstance(error, FixableError) else "")]


def _set_on_server(source: SourceConfig, changes: dict[str, Any]) -> list[Finding]:
    shown = shown_values(source)
    said = [
        f"{key} = {json.dumps(value) if key in shown else '(hidden)'}"
        for key, value in changes.items()
    ]
    return [Finding(True, f"set on the server, in place of the config: {', '.join(said)}")]


class Checkup:
    def __init__(self, config: AgentConfig) -> None:
        self._config = config
        self._remote = RemoteSettings()
        self._agent: dict[str, Any] = {}  # what a running agent says of itself
        self._ahead_s: float | None = None  # this computer's clock, against the server's

    def checks(self) -> Iterator[tuple[str, Check]]:
        """By subject, and in order: a later one may use what an earlier one learnt."""
        config = self._config
        yield "disk", self._disk
        yield "agent", self._outbox
        config = in_force(config, self._remote)
        if not config.sources:
            fix = "Add one with `weirwatch edge init --port`, `--camera` or a folder."
            yield "devices", lambda: [Finding(False, "the config names no device", fix)]
        for source in config.sources:
            placed = self._remote.devices.get(source.device, Picture())
            geometry = placed.model_dump(include=set(dict(source)), exclude_none=True)
            yield source.name, partial(self._source, source.model_copy(update=geometry))
            if changes := self._remote.sources.get(source.name, {}) | geometry:
                yield source.name, partial(_set_on_server, source, changes)
        if config.power:
            yield "power", partial(self._power, config.power)
        if config.updates != "none":
            yield "updates", self._updates
        if config.has_camera:
            yield "network", self._weights
        if config.model:
            yield "model", self._model
        if config.server:
            yield "broker", partial(self._broker, config.server)
            yield "server", partial(self._web, config.server)
        else:
            text = "there is no link; carry the data with `weirwatch edge bundle`"
            yield "server", lambda: [Finding(True, text)]
        yield "clock", self._clock

    def _disk(self) -> list[Finding]:
        config = self._config
        folder = next(path for path in (config.data, *config.data.parents) if path.exists())
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            fix = "Run this as the user that runs the agent, or correct `data` in the config."
            return [Finding(False, f"{folder} cannot be written: {error.strerror}", fix)]
        free_mb = shutil.disk_usage(folder).free / MB
        text = f"{free_mb:,.0f} MB are free for {config.data}"
        if free_mb < LEAST_FREE_MB:
            return [Finding(False, text, "Delete other files, or use a larger disk.")]
        # The agent deletes clips down to this line, so being near it is no fault.
        if free_mb < 0.9 * config.disk.keep_free_mb and any(s.makes_clips for s in config.sources):
            fix = "Make room, or lower `keep_free_mb` under [disk]."
            return [Finding(False, f"{text}: too few to keep any clip", fix)]
        return [Finding(True, text)]

    def _outbox(self) -> list[Finding]:
        path = self._config.data / OUTBOX_NAME
        running = agent_is_running(self._config.data)
        text = "it is running" if running else "it is not running; `weirwatch edge run` starts it"
        if not path.exists():
            return [Finding(True, text)]
        if is_damaged(path):
            fix = "Restart the agent, which saves what it can. Then replace the disk or card."
            return [Finding(False, f"{path} is damaged", fix)]
        with closing(Outbox(path)) as outbox:
            self._remote = stored_settings(outbox)
            if not (outbox.recall(AGENT, REFUSED) or {}).get("id"):
                told = StationSettings.model_validate(outbox.recall(AGENT, "settings") or {})
                self._remote = self._remote.model_copy(update={"devices": told.devices})
            if running:
                self._agent = {key: outbox.recall(AGENT, key) for key in ("sources", "link")}
            return [Finding(True, f"{text}; {outbox.backlog():,} events wait for a receipt")]

    def _source(self, source: SourceConfig) -> list[Finding]:
        """A port or a USB camera serves one program, so the agent that holds it is asked."""
        said = (self._agent.get("sources") or {}).get(source.name)
        if not said:
            return check_source(source)
        report = SourceHealth.model_validate(said)
        held = getattr(source, "port", None) or getattr(source, "usb", None)
        if held and report.state != "failed":
            text = f"the agent has {held} open, and is {report.state}"
            fine = report.state != "silent"
            fix = "" if fine else _SEE_DEVICE
            return [Finding(fine, ": ".join(filter(None, (text, report.detail))), fix)]
        findings = check_source(source)
        if held:
            # Where the port cannot be opened, trying it gives the remedy.
            fixes = (f.fix for f in findings if "in use" not in f.text and not f.ok)
            return [Finding(False, f"the agent says: {report.detail}", next(fixes, ""))]
        # An alert sends the technician here, so what raised it must not pass as well.
        if report.state in UNWELL and all(finding.ok for finding in findings):
            fix = _SEE_DEVICE if report.state == "silent" else ""
            findings.append(Finding(False, f"the agent says: {report.detail}", fix))
        return findings

    def _power(self, config: PowerConfig) -> list[Finding]:
        power = read_power(config)
        said = [
            f"{value:g} {unit}"
            for value, unit in ((power.volts, "V"), (power.celsius, "°C"))
            if value is not None
        ]
        low = power.volts is not None and power.volts < power.cutoff_v
        return [
            Finding(not low, " and ".join(said), "Charge the battery, or correct `cutoff_v`." * low)
        ]

    def _updates(self) -> list[Finding]:
        updates = Updates(self._config.data)
        if wheel := updates.on_trial or updates.confirmed:
            state = "is on trial" if updates.on_trial else "has come up, and is in use"
            findings = [Finding(True, f"the update with the checksum {wheel[:12]} {state}")]
        else:
            findings = [Finding(True, f"the installed version, {__version__}, is in use")]
        if refused := updates.refused:
            findings.append(
                Finding(True, f"the update {refused.id[:12]} is not in use. {refused.reason}")
            )
        return findings

    def _model(self) -> list[Finding]:
        from weirwatch_edge.classify.passages import load_classifier

        self._config.use_weights()
        classifier = load_classifier(self._config.model, camera=self._config.has_camera)
        if classifier.warning:
            return [Finding(False, classifier.warning, _CARRY_WEIGHTS)]
        return [Finding(True, f"{classifier.name} loads")]

    def _weights(self) -> list[Finding]:
        from weirwatch.pretrained.weights import find_weights, missing

        self._config.use_weights()
        if path := find_weights(weights := CATALOGUE[DEFAULT_NETWORK]):
            return [Finding(True, f"the weights of {weights.title} are in {path.parent}")]
        # Before its first run, a station with a link has had no chance to fetch them.
        fresh = not (self._config.data / OUTBOX_NAME).exists()
        if fresh and self._config.server and self._config.fetch_weights:
            return [Finding(True, f"the agent will fetch {weights.size / 1e6:.0f} MB of weights")]
        text = f"{missing(weights)}, so fish are told from weed by their motion alone"
        return [Finding(False, text, _CARRY_WEIGHTS)]

    def _broker(self, server: ServerConfig) -> list[Finding]:
        # An agent that gets receipts is better proof than a probe.
        if (link := self._agent.get("link")) and link["broker"] == server.broker:
            self._ahead_s = link["clock_ahead_s"]
            findings = [Finding(True, f"the agent gets the server's receipts from {server.broker}")]
        else:
            seconds = self._round_trip(server)
            text = f"{server.broker} takes the password, and a receipt came in {seconds:.1f} s"
            findings = [Finding(True, text)]
        address = urlsplit(server.broker)
        if address.scheme == "mqtt" and address.hostname not in LOOPBACK_HOSTS:
            findings.append(
                Finding(True, "it is not encrypted, which suits only a private network")
            )
        return findings

    def _round_trip(self, server: ServerConfig) -> float:
        with BrokerConnection(self._config.station, server, probe=True) as broker:
            broker.wait_until_ready(threading.Event())
            batch = Batch(id=secrets.token_hex(8), sent_at=datetime.now(UTC), events=[])
            began = time.monotonic()
            broker.publish("events", batch.model_dump_json())
            while (left := began + RECEIPT_S - time.monotonic()) > 0:
                if (receipt := broker.receive(left)) and receipt.batch_id == batch.id:
                    seconds = time.monotonic() - began
                    self._ahead_s = time.time() - receipt.server_time.timestamp() - seconds / 2
                    return seconds
        raise LinkError(
            f"{server.broker} takes messages, but the server sends no receipt",
            "Ask whether the server is running, and has this station. Events are kept meanwhile.",
        )

    def _web(self, server: ServerConfig) -> list[Finding]:
        if server.url is None:
            if any(source.makes_clips for source in self._config.sources):
                fix = "Set `url` under [server] to the address of the server's pages."
                return [Finding(False, "clips cannot be uploaded", fix)]
            return []
        login = (self._config.station, server.password.get_secret_value())
        with connect(server.url, server.ca_file, login) as client:
            fetch_settings(client)
        return [Finding(True, f"{server.url} takes the password")]

    def _clock(self) -> list[Finding]:
        zone = self._config.tz
        text = f"it is {datetime.now(zone):%Y-%m-%d %H:%M:%S} in {zone}"
        if not EARLIEST <= time.time() < LATEST:
            return [Finding(False, f"{text}, which cannot be right", _SET_CLOCK)]
        if self._ahead_s is None:
            return [Finding(True, f"{text}; compare it with a phone, and with each device")]
        if abs(self._ahead_s) > JUMP_S:
            way = "ahead of" if self._ahead_s > 0 else "behind"
            return [
                Finding(False, f"{text}: {abs(self._ahead_s):,.0f} s {way} the server", _SET_CLOCK)
            ]
        return [Finding(True, f"{text}, as on the server; each device's clock should say the same")]
