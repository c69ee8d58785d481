"""What the agent needs from the operating system to run unattended."""

import logging
import signal
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Final

from weirwatch.errors import InputError

LOCK_NAME: Final = "agent.lock"


@contextmanager
def sole_agent(folder: Path) -> Iterator[None]:
    """SQLite's lock works on every system, and goes when its process does."""
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / LOCK_NAME, timeout=1)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"an agent is already running on {folder}; stop it first"
                ) from None
            raise InputError(f"{folder} cannot be written: {error}") from None
        yield


def agent_is_running(folder: Path) -> bool:
    if not (folder / LOCK_NAME).exists():
        return False
    with closing(sqlite3.connect(folder / LOCK_NAME, timeout=0)) as lock:
        try:
            lock.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def on_stop_signal(stop: Callable[[], None]) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: stop())


class _OneLine(logging.Formatter):
    """A file's name or a device's noise must not forge a line of the log."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        text = super().formatMessage(record)
        return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def log_to(folder: Path) -> None:
    """To standard error, and to at most 3 MB of files: a Windows service has no journal."""
    folder.mkdir(parents=True, exist_ok=True)
    file = RotatingFileHandler(folder / "agent.log", "a", 1_000_000, 2, "utf-8", delay=True)
    logging.raiseExceptions = False
    logger = logging.getLogger("weirwatch_edge")
    logger.setLevel(logging.INFO)
    for handler in (logging.StreamHandler(), file):
        handler.setFormatter(_OneLine("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        logger.addHandler(handler)
