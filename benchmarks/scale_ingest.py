"""A state's stations on PostgreSQL and Mosquitto with TLS, and two workers that share them.

python -m benchmarks.scale_ingest [--stations 200] [--backlog 150] [--seconds 60] [--rate 3]
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from sqlalchemy import func, select

from benchmarks.scale_stations import EVENTS_PER_FISH, play
from tests.certificates import self_signed
from tests.programs import free_port
from tests.server.services import Mosquitto, Postgres, Server, Service, stay_root
from weirwatch_edge.config import ServerConfig
from weirwatch_server.accounts.stations import new_station_password
from weirwatch_server.core.context import Context, open_context
from weirwatch_server.operations.broker import Listener, set_up_mosquitto
from weirwatch_server.store import models

_STATIONS_PER_PROCESS = 50


class _Worker(Service):
    def __init__(self, data: Path, number: int) -> None:
        super().__init__(data.with_name(f"worker-{number}.log"))
        self.data = data

    def command(self) -> list[Any]:
        return [sys.executable, "-m", "weirwatch", "serve", "--worker", "--data", self.data]

    def ready(self) -> bool:
        return "is running" in self.log.read_text()


def _add_stations(context: Context, count: int) -> dict[str, str]:
    """Each at a site of its own, with a season under way. Returns their passwords."""
    passwords, month = {}, timedelta(days=30)
    days = {"start": date.today() - month, "end": date.today() + month}
    with context.session() as db:
        river = models.River(name="Benchmark River", simulated=True)
        for name in (f"weir-{n}" for n in range(count)):
            site = models.Site(river=river, name=name, timezone="UTC")
            site.seasons.append(models.Season(name="Now", **days))
            db.add(station := models.Station(site=site, name=name))
            passwords[name] = new_station_password(db, "benchmark", station)
    return passwords


def _cpu(parts: dict[str, int]) -> dict[str, float]:
    def of(process: psutil.Process) -> float:
        try:
            return float(sum(process.cpu_times()[:4]))
        except psutil.NoSuchProcess:
            return 0

    roots = {name: psutil.Process(pid) for name, pid in parts.items()}
    return {name: sum(map(of, [p, *p.children(recursive=True)])) for name, p in roots.items()}


def _phase(
    pipes: list[Any], order: object, parts: dict[str, int]
) -> tuple[list[Any], float, dict[str, float]]:
    """What the stations answer, the seconds that it took, and each part's processor seconds."""
    before, started = _cpu(parts), time.perf_counter()
    for pipe in pipes:
        pipe.send(order)
    answers = [pipe.recv() for pipe in pipes]
    seconds, used = time.perf_counter() - started, dict.fromkeys(map(_kind, parts), 0.0)
    for name, total in _cpu(parts).items():
        used[_kind(name)] += total - before[name]
    return answers, seconds, used


def _kind(part: str) -> str:
    return part.partition(":")[0]


def _require_stored(context: Context, fish: int) -> None:
    with context.session() as db:
        for model in (models.Passage, models.Clip, models.Judgement):
            if (stored := db.scalar(select(func.count()).select_from(model))) != fish:
                sys.exit(f"{fish:,} fish passed, but {stored:,} {model.__tablename__} are stored")


def _measure(context: Context, pipes: list[Any], parts: dict[str, int], given: Any) -> None:
    _, seconds, used = _phase(pipes, "drain", parts)
    _require_stored(context, fish := given.stations * given.backlog)
    events = fish * EVENTS_PER_FISH
    print(f"backlog: {events:,} events in {seconds:.1f} s, {events / seconds:,.0f} a second")
    costs = (f"{name} {cpu / events * 1e3:.3f}" for name, cpu in used.items())
    print(f"  processor ms for each event: {', '.join(costs)}", flush=True)

    answers, seconds, used = _phase(pipes, (given.seconds, given.rate / 60), parts)
    delays = np.concatenate(answers) * 1e3
    _require_stored(context, fish + len(delays))
    median, late, worst = np.percentile(delays, [50, 99, 100])
    print(f"live: {len(delays):,} fish in {given.seconds} s, from detection to receipt:")
    print(f"  median {median:.0f} ms, 99th percentile {late:.0f} ms, worst {worst:.0f} ms")
    print(f"  of one core: {', '.join(f'{n} {cpu / seconds:.0%}' for n, cpu in used.items())}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=200)
    parser.add_argument("--backlog", type=int, default=150, help="fish waiting at each station")
    parser.add_argument("--seconds", type=int, default=60, help="of live fish")
    parser.add_argument("--rate", type=float, default=3, help="live fish a minute at each station")
    given = parser.parse_args()
    print(f"{given.stations} simulated stations; load before the start {os.getloadavg()[0]:.1f}")
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(Postgres())
        (data := home / "data").mkdir()
        (data / "server.toml").write_text(
            f'database = "{postgres.new_database()}"\ningest = false\n'
            f'broker = "mqtt://weirwatch.server:benchmark@127.0.0.1:{free_port()}"\n'
        )
        context = stack.enter_context(open_context(data))
        passwords = _add_stations(context, given.stations)
        tls = Listener("127.0.0.1", free_port(), *self_signed(home))
        set_up_mosquitto(context, home, tls)
        stay_root(home / "mosquitto.conf")
        services = {
            "mosquitto": Mosquitto(home, home / "mosquitto.conf", tls.port),
            "server": Server(data),
            **{f"workers:{n}": _Worker(data, n) for n in range(2)},
        }
        parts = {name: stack.enter_context(own).process.pid for name, own in services.items()}
        parts["postgresql"] = postgres.process.pid

        link = {"broker": f"mqtts://localhost:{tls.port}", "ca_file": tls.certificate}
        servers = [(name, ServerConfig(**link, password=own)) for name, own in passwords.items()]
        pipes, spawn = [], multiprocessing.get_context("spawn")
        for first in range(0, len(servers), _STATIONS_PER_PROCESS):
            ours, theirs = spawn.Pipe()
            group = dict(servers[first : first + _STATIONS_PER_PROCESS])
            process = spawn.Process(target=play, args=(theirs, group, home, given.backlog))
            process.start()
            stack.callback(process.kill)
            theirs.close()
            pipes.append(ours)
            parts[f"stations:{first}"] = process.pid
        for pipe in pipes:
            pipe.recv()
        _measure(context, pipes, parts, given)


if __name__ == "__main__":
    main()
