"""The station's durable memory: events not yet receipted, and where each source had got to.

Events and the position that produced them are written in one transaction, so a power cut can
neither lose a fish nor count it again. Only the server's receipt clears an event.
SQLite does not notice a changed byte within a value, so each has a checksum.
"""

import json
import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final, NamedTuple

from weirwatch.errors import InputError
from weirwatch.wire import Clip, Event, Passage

FORMAT_VERSION: Final = 1
AGENT: Final = "agent"  # owns the state, and signs the notices, that belong to no device
# The keys of state that holds events' numbers, and so is void once they are numbered anew.
RUNS: Final = "runs"
UNCONFIRMED: Final = "unconfirmed_runs"
SCHEMA: Final = f"""
BEGIN;
CREATE TABLE events (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    checksum TEXT NOT NULL,  -- just before the body, where salvage looks for it
    body TEXT NOT NULL,
    stepped REAL  -- set while the event's times may still be corrected: see StationClock
);
CREATE INDEX events_to_correct ON events (stepped) WHERE stepped IS NOT NULL;
CREATE TABLE state (
    owner TEXT NOT NULL,
    key TEXT NOT NULL,
    checksum TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (owner, key)
);
CREATE TABLE clips (
    id TEXT PRIMARY KEY,
    event INTEGER NOT NULL,  -- the number of the event that announces it
    rank INTEGER NOT NULL,
    size INTEGER NOT NULL,
    files TEXT NOT NULL,
    uploaded INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX clips_in_order ON clips (uploaded, rank, event);
CREATE TABLE unjudged (id TEXT PRIMARY KEY, clip_id TEXT NOT NULL, body TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Waiting(NamedTuple):
    number: int
    body: str


class ChecksumError(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def checksum(text: object) -> str:
    return f"{zlib.crc32(str(text).encode()):08x}"


def verified(stored_sum: object, text: str) -> str:
    if stored_sum != checksum(text):
        raise ChecksumError("a value in the outbox is not as it was written")
    return text


def clip_rank(clip: Clip) -> int:
    """Lower ranks are uploaded first and deleted last."""
    if clip.flagged or clip.reason == "doubtful":
        return 0
    return 1 if clip.reason == "passage" else 2


class Outbox:
    """Safe to share between threads, and to open from a second process."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.on_commit: Callable[[], None] = lambda: None
        self._lock = threading.RLock()
        self._db = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
        try:
            self._prepare()
        except BaseException:
            self._db.close()
            raise

    def _prepare(self) -> None:
        self._db.text_factory = lambda raw: raw.decode(errors="replace")  # damage stays local
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")  # weirs lose power
        self._db.execute("PRAGMA journal_size_limit = 4000000")
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version == 0:
            self._db.executescript(SCHEMA)
        elif version > FORMAT_VERSION:
            raise InputError(f"{self.path} was written by a newer weirwatch; upgrade this one")

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            if self._db.in_transaction:
                yield self._db
                return
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield self._db
                self._db.commit()
            except BaseException:
                self._db.rollback()
                raise

    def query(self, sql: str, *values: object) -> list[Any]:
        with self._lock:
            return self._db.execute(sql, values).fetchall()

    def commit(
        self,
        events: Sequence[Event] = (),
        owner: str = "",
        state: Mapping[str, Any] | None = None,
        stepped: Callable[[Event], float | None] = lambda event: None,
    ) -> None:
        """Add events and set state, all or nothing. A state of None is forgotten."""
        with self.transaction() as db:
            for event in events:
                _add(db, event, stepped(event))
            for key, value in (state or {}).items():
                if value is None:
                    db.execute("DELETE FROM state WHERE owner = ? AND key = ?", (owner, key))
                else:
                    text = json.dumps(value, separators=(",", ":"))
                    row = (owner, key, checksum(text), text)
                    db.execute("REPLACE INTO state VALUES (?, ?, ?, ?)", row)
        if events:
            self.on_commit()

    def recall(self, owner: str, key: str) -> Any:
        rows = self.query(
            "SELECT checksum, value FROM state WHERE owner = ? AND key = ?", owner, key
        )
        return json.loads(verified(*rows[0])) if rows else None

    def waiting(self, after: int = 0, limit: int = -1) -> list[Waiting]:
        """Events without a receipt, oldest first."""
        sql = "SELECT number, checksum, body FROM events WHERE number > ? ORDER BY number LIMIT ?"
        return [Waiting(number, verified(*body)) for number, *body in self.query(sql, after, limit)]

    def numbered(self, numbers: Sequence[int]) -> list[Waiting]:
        """Those of these events that still wait."""
        listed = "SELECT value FROM json_each(?)"
        sql = f"SELECT number, checksum, body FROM events WHERE number IN ({listed})"
        rows = self.query(sql, json.dumps(list(numbers)))
        return [Waiting(number, verified(*body)) for number, *body in rows]

    def rewrite(self, number: int, event: Event, stepped: float | None) -> None:
        body = event.model_dump_json(exclude_none=True)
        sql = "UPDATE events SET checksum = ?, body = ?, stepped = ? WHERE number = ?"
        self.query(sql, checksum(body), body, stepped, number)

    def clear(self, numbers: Sequence[int]) -> None:
        with self.transaction() as db:
            db.executemany("DELETE FROM events WHERE number = ?", [(n,) for n in numbers])

    def resend(self, events: Sequence[Event]) -> None:
        """Queue events that had a receipt. The files of their clips are offered again too."""
        with self.transaction() as db:
            for event in events:
                number, _ = _queue(db, event, None)
                if isinstance(event, Clip):
                    again = "UPDATE clips SET uploaded = 0, event = ? WHERE id = ?"
                    db.execute(again, (number, event.id))
        self.on_commit()

    def last_number(self) -> int:
        """Of the newest event, whether or not it still waits."""
        rows = self.query("SELECT seq FROM sqlite_sequence WHERE name = 'events'")
        return int(rows[0][0]) if rows else 0

    def backlog(self) -> int:
        return int(self.query("SELECT count(*) FROM events")[0][0])


def _queue(db: sqlite3.Connection, event: Event, stepped: float | None) -> tuple[int | None, str]:
    body = event.model_dump_json(exclude_none=True)
    sql = "INSERT INTO events (checksum, body, stepped) VALUES (?, ?, ?)"
    return db.execute(sql, (checksum(body), body, stepped)).lastrowid, body


def _add(db: sqlite3.Connection, event: Event, stepped: float | None) -> None:
    number, body = _queue(db, event, stepped)
    if isinstance(event, Clip):
        files = json.dumps([file.model_dump() for file in event.files])
        size = sum(file.size for file in event.files)
        row = (event.id, number, clip_rank(event), size, files)
        db.execute("INSERT OR IGNORE INTO clips VALUES (?, ?, ?, ?, ?, 0)", row)
    elif isinstance(event, Passage) and event.clip_id:
        pending = (event.id, event.clip_id, body)
        db.execute("INSERT OR IGNORE INTO unjudged VALUES (?, ?, ?)", pending)
