"""How quickly a real server gives its pages when it holds very many passages.

python -m benchmarks.pages [--passages 1000000] [--sites 1] [--database postgresql://...]
"""

import argparse
import json
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx

from benchmarks.big_season import load_big_season
from tests.programs import wait_for
from tests.server.services import Server
from weirwatch_server.accounts.logins import start_login
from weirwatch_server.core.context import open_context
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, csrf_token
from weirwatch_server.store.models import User

_MOST_SECONDS = 3600


def timed(client: httpx.Client, path: str) -> float:
    started = time.perf_counter()
    client.get(path).raise_for_status()
    return time.perf_counter() - started


def crawl(client: httpx.Client) -> Iterator[tuple[str, float]]:
    """One page of each kind that links lead to from the home page, and its first, cold time."""
    waiting, kinds = ["/"], {"/"}
    while waiting:
        started = time.perf_counter()
        answer = client.get(path := waiting.pop(0), follow_redirects=True).raise_for_status()
        yield path, time.perf_counter() - started
        for link in re.findall(r'<a [^>]*href="(/[^"?#]*)"', answer.text):
            # Of the downloads, only the counter tables grow with the passages.
            wanted = not link.startswith("/api/") or "/downloads/" in link
            if wanted and (kind := re.sub(r"\d+", "0", link)) not in kinds:
                kinds.add(kind)
                waiting.append(link)


def read_clips(client: httpx.Client, count: int = 200) -> None:
    """As the desk does it: an answer, and then the next clips."""
    times: dict[str, list[float]] = {"next clip": [], "saving an answer": []}
    for _ in range(count):
        started = time.perf_counter()
        cards = client.post("/api/v1/sites/1/review/next").raise_for_status().json()["cards"]
        times["next clip"].append((dealt := time.perf_counter()) - started)
        answer = {"seen": [{"species": "chinook", "up": 1}]}
        client.post(f"{cards[0]['url']}/answer", json=answer).raise_for_status()
        times["saving an answer"].append(time.perf_counter() - dealt)
    for step, seconds in times.items():
        middle, high, worst = (sorted(seconds)[at] * 1e3 for at in (count // 2, -count // 100, -1))
        print(f"{step}: median {middle:.0f} ms, 99th percentile {high:.0f}, worst {worst:.0f}")


def _measure(client: httpx.Client, season_ids: list[int]) -> None:
    def current(season_id: int) -> bool:
        status = client.get(f"/api/v1/seasons/{season_id}/estimate/status").json()
        assert not status["refusal"], status["refusal"]
        return bool(status["state"] == "current")

    started = time.perf_counter()
    for season_id in season_ids:
        wait_for(lambda: current(season_id) or time.sleep(0.5), "estimates", _MOST_SECONDS)  # noqa: B023
    print(f"first estimates, off the request path: {time.perf_counter() - started:.1f} s")
    cold = dict(crawl(client))
    idle = {path: sorted(timed(client, path) for _ in range(5))[2] for path in cold}

    trial = {"date": "2024-10-01", "true_count": 50, "device_count": 48}
    client.post(f"/api/v1/seasons/{season_ids[0]}/evidence/trials", json=trial).raise_for_status()
    busy = dict.fromkeys(cold, 0.0)
    while not current(season_ids[0]):
        for path in cold:
            busy[path] = max(busy[path], timed(client, path))
        time.sleep(0.5)
    print(f"{'page, in ms':48}{'first':>8}{'median':>8}{'worst while estimating':>24}")
    for path in cold:
        print(f"{path:48}{cold[path] * 1e3:8.0f}{idle[path] * 1e3:8.0f}{busy[path] * 1e3:24.0f}")
    print(f"slowest of all: {max(*cold.values(), *busy.values()) * 1e3:.0f} ms")
    read_clips(client)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passages", type=int, default=1_000_000, help="over all the sites")
    parser.add_argument("--sites", type=int, default=1)
    parser.add_argument("--database", default="", help="an empty PostgreSQL database")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (data := Path(scratch, "data")).mkdir()
        (data / "server.toml").write_text(f"database = {json.dumps(given.database)}\n")
        started = time.perf_counter()
        with open_context(data, create=True) as context:
            each = given.passages // given.sites
            seasons = [load_big_season(context, each, f"weir-{n}", n) for n in range(given.sites)]
            with context.session() as db:
                db.add(user := User(name="benchmark", password_hash="", superuser=True))
                db.flush()
                secret = start_login(db, user, "benchmark")
        print(
            f"{given.passages:,} simulated passages loaded in {time.perf_counter() - started:.0f} s"
        )
        login = {"cookies": {LOGIN_COOKIE: secret}, "headers": {"X-CSRF-Token": csrf_token(secret)}}
        with (
            Server(data) as server,
            httpx.Client(base_url=server.url, timeout=120, **login) as client,
        ):
            _measure(client, seasons)


if __name__ == "__main__":
    main()
