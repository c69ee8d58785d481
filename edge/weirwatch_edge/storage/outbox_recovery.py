"""Rebuilds a damaged outbox, such as a worn memory card leaves."""

import json
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final

from weirwatch.wire import EVENT, Coverage, Event, Notice
from weirwatch_edge.storage.outbox import FORMAT_VERSION, RUNS, UNCONFIRMED, Outbox, checksum

_SIDE_FILES: Final = ("", "-wal", "-shm")
_EVENT_START: Final = re.compile(r'([0-9a-f]{8})(?=\{"id":"[\w-]{1,64}","device":)')


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def is_damaged(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path, timeout=30)) as db:
            if db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                return True
            if db.execute("PRAGMA user_version").fetchone()[0] != FORMAT_VERSION:
                return False  # new, or for the outbox itself to refuse
            values = "SELECT checksum, body FROM events UNION ALL SELECT checksum, value FROM state"
            return any(stored != checksum(text) for stored, text in db.execute(values))
    except UnicodeDecodeError:
        return True
    except sqlite3.Error as error:
        if is_damage(error) or getattr(error, "sqlite_errorcode", 1) == sqlite3.SQLITE_ERROR:
            return True
        raise


def salvage(path: Path) -> str:
    """Replace the outbox with what can be read of it, and say what was done.

    If events may be lost, so is every source's position: files and journals are read again,
    which their derived ids make harmless. Waiting coverage is then dropped too, so that a span
    whose fish may be gone is an outage.
    """
    raw = b"".join(side.read_bytes() for side in side_files(path) if side.exists())
    bodies, whole = _rows(path, "SELECT checksum, body FROM events ORDER BY number")
    texts = bodies + ([] if whole else _carve(raw))
    readable = [event for text in texts if (event := _event(*text))]
    whole = whole and len(readable) == len(texts)
    unwanted = () if whole else (Coverage, Notice)
    events = list({e.id: e for e in reversed(readable) if not isinstance(e, unwanted)}.values())
    fresh = path.with_suffix(".new")
    for side in side_files(fresh):
        side.unlink(missing_ok=True)
    with closing(Outbox(fresh)) as outbox, outbox.transaction() as db:
        outbox.commit(events[::-1])
        clips, _ = _rows(path, "SELECT id, 0, rank, size, files, uploaded FROM clips")
        db.executemany("INSERT OR IGNORE INTO clips VALUES (?, ?, ?, ?, ?, ?)", _sound(clips))
        if whole:
            state, _ = _rows(path, "SELECT owner, key, checksum, value FROM state")
            sound = (row for row in state if None not in row and row[2] == checksum(row[3]))
            db.executemany("REPLACE INTO state VALUES (?, ?, ?, ?)", sound)
            db.execute("DELETE FROM state WHERE key IN (?, ?)", (RUNS, UNCONFIRMED))
    kept = path.with_suffix(f".damaged-{len(list(path.parent.glob('*.damaged-*'))) + 1}")
    kept.write_bytes(raw)
    for side in side_files(path)[1:]:
        side.unlink(missing_ok=True)
    fresh.replace(path)
    outcome = "none was lost" if whole else "files and journals will be read again"
    return (
        f"The outbox was damaged, and is kept as {kept.name}. {len(events):,} events were saved "
        f"from it; {outcome}. Replace the disk or memory card."
    )


def side_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + ending) for ending in _SIDE_FILES]


def _rows(path: Path, sql: str) -> tuple[list[Any], bool]:
    """The rows before the damage, and whether that was all of them."""
    rows: list[Any] = []
    try:
        with closing(sqlite3.connect(path)) as db:
            for row in db.execute(sql):
                rows.append(row)
    except (sqlite3.Error, UnicodeDecodeError):
        return rows, False
    return rows, True


def _carve(raw: bytes) -> list[tuple[str, str]]:
    """Events are stored as plain JSON, so they can be found where SQLite has lost its way."""
    text, decoder, found = raw.decode(errors="replace"), json.JSONDecoder(), []
    for match in _EVENT_START.finditer(text):
        with suppress(ValueError):
            page = text[match.end() : match.end() + 4096]
            found.append((match[1], page[: decoder.raw_decode(page)[1]]))
    return found


def _event(stored_sum: Any, text: Any) -> Event | None:
    try:
        return EVENT.validate_json(text) if stored_sum == checksum(text) else None
    except ValueError:
        return None


def _sound(rows: list[Any]) -> Iterator[Any]:
    """Those with every value, and with JSON in the fifth."""
    for row in rows:
        with suppress(ValueError, TypeError):
            json.loads(row[4])
            if None not in row:
                yield row
