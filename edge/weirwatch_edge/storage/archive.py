"""What the server has receipted, kept for a time in case the server loses it.

It is a file apart from the outbox, and nothing that goes wrong with it may hold up a fish.
"""

import logging
import shutil
import sqlite3
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Final, NamedTuple

from weirwatch.digests import DEVICE_KINDS, STATION_KINDS, fingerprint, span_of, time_of
from weirwatch.digests import digest_of as summed
from weirwatch.wire import EVENT, Coverage, DaysDigest, Difference, Event, derive_id
from weirwatch_edge.storage.outbox import checksum
from weirwatch_edge.storage.outbox_recovery import is_damage, side_files

log = logging.getLogger(__name__)

ARCHIVE_NAME: Final = "receipted.sqlite"
LEAST_FREE_BYTES: Final = 50_000_000  # the last of a disk is for fish that are not yet sent
_STATION: Final = ""  # in place of a device's name
_SCHEMA: Final = """
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA journal_size_limit = 4000000;
CREATE TABLE IF NOT EXISTS events (
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    device TEXT NOT NULL,
    day INTEGER NOT NULL,
    fingerprint INTEGER,  -- null for an event that is in no digest
    checksum TEXT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (kind, id)
);
CREATE INDEX IF NOT EXISTS events_by_day ON events (device, day, fingerprint);
CREATE TABLE IF NOT EXISTS coverage (device TEXT NOT NULL, start REAL NOT NULL, end REAL NOT NULL);
CREATE INDEX IF NOT EXISTS coverage_by_end ON coverage (device, end);
CREATE TABLE IF NOT EXISTS days (
    device TEXT NOT NULL,
    day INTEGER NOT NULL,
    receipted INTEGER NOT NULL,  -- the day of its last receipt
    -- What the server holds beyond these events, as from another card.
    other_count INTEGER NOT NULL DEFAULT 0,
    other_digest INTEGER NOT NULL DEFAULT 0,
    unmended TEXT,  -- the server's digest, when resending did not help
    PRIMARY KEY (device, day)
);
CREATE TABLE IF NOT EXISTS whole (since REAL NOT NULL);
"""
_DAYS: Final = "device = ? AND day BETWEEN ? AND ?"


class Days(NamedTuple):
    """Some UTC days of a device, both ends included. No device means the station as a whole."""

    device: str | None
    first: date
    last: date

    @property
    def values(self) -> tuple[str, int, int]:
        return self.device or _STATION, self.first.toordinal(), self.last.toordinal()

    def each(self) -> list["Days"]:
        days = (self.first + timedelta(n) for n in range((self.last - self.first).days + 1))
        return [Days(self.device, day, day) for day in days]


class Archive:
    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.RLock()
        self._db: sqlite3.Connection | None = None
        self._missed = False

    def close(self) -> None:
        with self._lock:
            if self._db:
                self._db.close()
            self._db = None

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """One transaction. A damaged file is begun anew: the server has all that was in it."""
        with self._lock:
            try:
                if self._db is None:
                    self._db = sqlite3.connect(self._path, timeout=30, check_same_thread=False)
                    self._db.text_factory = lambda raw: raw.decode(errors="replace")
                    self._db.executescript(_SCHEMA)
                with self._db:
                    yield self._db
            except sqlite3.Error as error:
                self.close()
                if is_damage(error):
                    for side in side_files(self._path):
                        side.unlink(missing_ok=True)
                raise OSError(f"{self._path.name}: {error}") from None

    def add(self, bodies: Sequence[str], at: datetime, uncounted: Collection[int] = ()) -> None:
        """`at` is the server's time. `uncounted` are the positions that it files otherwise."""
        try:
            if shutil.disk_usage(self._path.parent).free < LEAST_FREE_BYTES:
                raise OSError("the disk is nearly full")
            with self._open() as db:
                if self._missed or not db.execute("SELECT 1 FROM whole").fetchone():
                    db.execute("DELETE FROM whole")
                    db.execute("INSERT INTO whole VALUES (?)", [at.timestamp()])
                days = {
                    day
                    for position, body in enumerate(bodies)
                    for day in _add(db, body, counted=position not in uncounted)
                }
                db.executemany(
                    "INSERT INTO days (device, day, receipted) VALUES (?, ?, ?) "
                    "ON CONFLICT (device, day) DO UPDATE SET receipted = excluded.receipted",
                    [(*day, at.toordinal()) for day in days],
                )
            self._missed = False
        except OSError as error:
            if not self._missed:
                log.warning("receipted events cannot be kept: %s", error)
            self._missed = True

    def whole_since(self) -> datetime | None:
        """Every event with a receipt from after this time is here."""
        row = None
        with suppress(OSError), self._open() as db:
            row = db.execute("SELECT since FROM whole").fetchone()
        return datetime.fromtimestamp(row[0], UTC) if row and not self._missed else None

    def drop_before(self, moment: datetime) -> None:
        """Days go whole, when their last receipt is older than this."""
        old = "SELECT device, day FROM days WHERE receipted < ?"
        with self._open() as db:
            if not db.execute(old, [moment.toordinal()]).fetchone():
                return
            for table in ("events", "days"):
                drop = f"DELETE FROM {table} WHERE (device, day) IN ({old})"
                db.execute(drop, [moment.toordinal()])
            db.execute("UPDATE whole SET since = max(since, ?)", [moment.timestamp()])
            firsts = dict(db.execute("SELECT device, min(day) FROM days GROUP BY device"))
            for (device,) in db.execute("SELECT DISTINCT device FROM coverage").fetchall():
                first = date.fromordinal(firsts[device]) if device in firsts else date(2300, 1, 1)
                ended = device, span_of(first, first)[0].timestamp()
                db.execute("DELETE FROM coverage WHERE device = ? AND end <= ?", ended)

    def stretches(self, most_days: int) -> list[Days]:
        """All the days that are kept, as unbroken stretches."""
        found: list[Days] = []
        with self._open() as db:
            for name, number in db.execute("SELECT device, day FROM days ORDER BY device, day"):
                device, day = name or None, date.fromordinal(number)
                last = found[-1] if found else None
                follows = last and (last.device, last.last) == (device, day - timedelta(1))
                if last and follows and (day - last.first).days < most_days:
                    found[-1] = last._replace(last=day)
                else:
                    found.append(Days(device, day, day))
        return found

    def receipted_since(self, first: date) -> list[Days]:
        """The days that had a receipt on or after this one."""
        asked = "SELECT device, day FROM days WHERE receipted >= ? ORDER BY device, day"
        with self._open() as db:
            rows = db.execute(asked, [first.toordinal()]).fetchall()
        return [Days(device or None, *[date.fromordinal(day)] * 2) for device, day in rows]

    def digest(self, days: Days) -> DaysDigest:
        """What the server should hold of these days."""
        others = f"SELECT sum(other_count), sum(other_digest) FROM days WHERE {_DAYS}"
        with self._open() as db:
            parts = _own(db, days), db.execute(others, days.values).fetchone()
            watched_s = sum(end - start for start, end in _watched(db, days))
        return DaysDigest(
            **days._asdict(),
            count=sum(count or 0 for count, _ in parts),
            digest=summed(digest or 0 for _, digest in parts),
            watched_s=int(watched_s),
        )

    def events(self, days: Days) -> list[Event]:
        """Coverage comes last, so that no time is claimed as watched before its fish are sent."""
        kept = f"SELECT checksum, body FROM events WHERE {_DAYS} ORDER BY rowid"
        with self._open() as db:
            rows, spans = db.execute(kept, days.values).fetchall(), _watched(db, days)
        events = [EVENT.validate_json(body) for stored, body in rows if stored == checksum(body)]
        for span in spans:
            start, end = (datetime.fromtimestamp(moment, UTC) for moment in span)
            name = derive_id(days.device, "coverage", *span)
            events.append(Coverage(id=name, device=days.values[0], start=start, end=end))
        return events

    def adopt(self, day: Days, server: Difference) -> None:
        """The server has all of this day's events, and more. Expect those of it from now on."""
        with self._open() as db:
            count, digest = _own(db, day)
            others = server.count - count, summed([server.digest, -digest])
            change = f"UPDATE days SET other_count = ?, other_digest = ? WHERE {_DAYS}"
            db.execute(change, [*others, *day.values])

    def give_up(self, day: Days, server: Difference) -> None:
        with self._open() as db:
            db.execute(f"UPDATE days SET unmended = ? WHERE {_DAYS}", [server.digest, *day.values])

    def gave_up(self, day: Days, server: Difference) -> bool:
        asked = f"SELECT 1 FROM days WHERE unmended = ? AND {_DAYS}"
        with self._open() as db:
            return bool(db.execute(asked, [server.digest, *day.values]).fetchone())


def _own(db: sqlite3.Connection, days: Days) -> tuple[int, int]:
    asked = f"SELECT count(fingerprint), sum(fingerprint) FROM events WHERE {_DAYS}"
    count, digest = db.execute(asked, days.values).fetchone()
    return count, digest or 0


def _watched(db: sqlite3.Connection, days: Days) -> list[tuple[float, float]]:
    start, end = (moment.timestamp() for moment in span_of(days.first, days.last))
    return db.execute(
        "SELECT max(start, :start), min(end, :end) FROM coverage "
        "WHERE device = :device AND end > :start AND start < :end",
        {"device": days.values[0], "start": start, "end": end},
    ).fetchall()


def _add(db: sqlite3.Connection, body: str, *, counted: bool) -> list[tuple[str, int]]:
    """Returns the days that it touches."""
    event = EVENT.validate_json(body)
    moment = time_of(event)
    if isinstance(event, Coverage):
        return _add_coverage(db, event) if counted else []
    device = _STATION if event.kind in STATION_KINDS else event.device
    digested = counted and event.kind in (*DEVICE_KINDS, *STATION_KINDS)
    mark = fingerprint(event.kind, event.id, moment) if digested else None
    db.execute(
        "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (kind, id) "
        "DO UPDATE SET fingerprint = excluded.fingerprint WHERE body = excluded.body",
        (event.kind, event.id, device, moment.toordinal(), mark, checksum(body), body),
    )
    return [(device, moment.toordinal())]


def _add_coverage(db: sqlite3.Connection, span: Coverage) -> list[tuple[str, int]]:
    start, end = span.start.timestamp(), span.end.timestamp()
    touching, values = "device = ? AND end >= ? AND start <= ?", (span.device, start, end)
    ends = db.execute(f"SELECT min(start), max(end) FROM coverage WHERE {touching}", values)
    first, last = ends.fetchone()
    db.execute(f"DELETE FROM coverage WHERE {touching}", values)
    joined = (start, end) if first is None else (min(first, start), max(last, end))
    db.execute("INSERT INTO coverage VALUES (?, ?, ?)", (span.device, *joined))
    return [(span.device, day) for day in range(span.start.toordinal(), span.end.toordinal() + 1)]
