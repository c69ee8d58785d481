"""Page times on PostgreSQL, with a state's worth of sites and passages. It needs 15 GB of disk.

python -m benchmarks.scale_pages [--passages 10000000] [--sites 200] [--database postgresql://...]
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
from sqlalchemy import func, select

from benchmarks.pages import crawl, read_clips, timed
from benchmarks.scale_fill import fill
from tests.programs import wait_for
from tests.server.services import Postgres, Server
from weirwatch_server.accounts.logins import start_login
from weirwatch_server.core.context import Context, open_context
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, csrf_token
from weirwatch_server.settings import save_setting
from weirwatch_server.store.models import Passage, Season, User

# These spare the filling its log, and change nothing for a query.
_QUICK_FILL = "wal_level = minimal\nmax_wal_senders = 0\nmax_wal_size = 4GB\n"


def _own_database(stack: ExitStack) -> str:
    postgres = Postgres()
    with (postgres.folder / "data/postgresql.conf").open("a") as config:
        config.write(_QUICK_FILL)
    return stack.enter_context(postgres).new_database()


def _log_in(context: Context) -> str:
    with context.session() as db:
        user = db.scalar(select(User).filter_by(name="benchmark"))
        db.add(user := user or User(name="benchmark", password_hash="", superuser=True))
        db.flush()
        return start_login(db, user, "benchmark")


def _measure(client: httpx.Client) -> None:
    def estimated() -> bool:
        time.sleep(1)
        status = client.get("/api/v1/seasons/1/estimate/status").json()
        assert not status["refusal"], status["refusal"]
        return bool(status["state"] == "current")

    started = time.perf_counter()
    wait_for(estimated, "the first estimate", 3600)
    print(f"the largest season's estimate: {time.perf_counter() - started:.0f} s", flush=True)
    # The server goes on to the other seasons, so it is estimating while the pages are timed.
    first = dict(crawl(client))
    again = {path: sorted(timed(client, path) for _ in range(5)) for path in first}
    print(f"{'page, in ms':48}{'first':>8}{'median':>8}{'worst':>8}")
    for path, times in again.items():
        print(f"{path:48}{first[path] * 1e3:8.0f}{times[2] * 1e3:8.0f}{times[-1] * 1e3:8.0f}")
    print(f"slowest of all: {max(*first.values(), *map(max, again.values())) * 1e3:.0f} ms")
    read_clips(client)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passages", type=int, default=10_000_000)
    parser.add_argument("--sites", type=int, default=200)
    parser.add_argument("--database", help="empty, or filled by an earlier run; as a superuser")
    given = parser.parse_args()
    with ExitStack() as stack:
        (data := Path(stack.enter_context(tempfile.TemporaryDirectory()), "data")).mkdir()
        save_setting(data, "database", given.database or _own_database(stack))
        context, started = stack.enter_context(open_context(data)), time.perf_counter()
        with context.session() as db:
            empty = db.get(Season, 1) is None
        if empty:
            fill(context, given.passages, given.sites)
        with context.session() as db:
            count = db.scalar(select(func.count()).select_from(Passage))
        print(f"{count:,} simulated passages in {time.perf_counter() - started:.0f} s", flush=True)
        secret = _log_in(context)
        login = {"cookies": {LOGIN_COOKIE: secret}, "headers": {"X-CSRF-Token": csrf_token(secret)}}
        server = stack.enter_context(Server(data))
        with httpx.Client(base_url=server.url, timeout=300, **login) as client:
            _measure(client)


if __name__ == "__main__":
    main()
