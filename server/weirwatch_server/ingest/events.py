"""Stores a station's events, each once, in whatever order and however often they come."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, Final

from sqlalchemy import bindparam, update
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch_server.ingest import statements
from weirwatch_server.ingest.camera_links import link_cameras
from weirwatch_server.ingest.coverage import Span, add_coverage
from weirwatch_server.ingest.devices import device_ids, lock_station
from weirwatch_server.ingest.statements import Values, insert_rows
from weirwatch_server.store import models
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Judgement, Passage, Reading, Station, Trigger

# Keeps each IN list well under the databases' limits on parameters.
_CHUNK: Final = 2000
TABLES: Final[dict[str, Any]] = {
    "clip": Clip,
    "passage": Passage,
    "trigger": Trigger,
    "judgement": Judgement,
    "reading": Reading,
    "outage": models.Outage,
    "temperature": models.Temperature,
    "notice": models.Notice,
}
# On the wire these hold a station's own ids; in the tables they hold row numbers.
_KEYS: Final = {"id": "key", "clip_id": "clip_key", "passage_id": "passage_key"}


def store_events(db: Session, station: Station, events: Iterable[wire.Event]) -> list[wire.Event]:
    """Stores what is new, and links it. Returns those whose ids were taken. The caller commits."""
    db.flush()
    lock_station(db, station.id)
    changed, repeats = False, []
    remaining = iter(events)
    while chunk := list(islice(remaining, _CHUNK)):
        writer = _Writer(db, station, chunk)
        changed |= writer.write()
        repeats += writer.repeats
    if changed:
        lock_station(db, station.id, changed=True)
    return repeats


class _Writer:
    """A fixed number of statements for each kind of event present, however many there are."""

    def __init__(self, db: Session, station: Station, events: Sequence[wire.Event]) -> None:
        self.connection, self.station = db.connection(), station
        self.devices = device_ids(db, station, (e.device for e in events if e.kind != "notice"))
        self.dialect = self.connection.dialect.name
        self.known: dict[Any, dict[str, int]] = defaultdict(dict)  # row numbers, by table and key
        self.spans: dict[int, list[Span]] = defaultdict(list)
        self.events: dict[str, dict[str, wire.Event]] = defaultdict(dict)
        self.repeats: list[wire.Event] = []
        for event in events:
            if isinstance(event, wire.Coverage):
                self.spans[self.devices[event.device]].append((event.start, event.end))
            elif self.events[event.kind].setdefault(event.id, event) is not event:
                self.repeats.append(event)

    def write(self) -> bool:
        """Whether anything that an estimate uses has changed."""
        new = {kind: self._add(kind) for kind in TABLES}
        self._add_children(new["clip"], new["reading"])
        clips = {row["key"]: row["id"] for row in new["clip"]}
        passages = {row["key"]: row["id"] for row in new["passage"]}
        self._link(Passage, "clip", clips)
        self._link(Trigger, "clip", clips)
        filmed = self._link_cameras(new["passage"], new["trigger"])
        for kind in ("judgement", "reading"):
            self._link(TABLES[kind], "passage", passages)
            self._supersede(TABLES[kind], {row["passage_key"] for row in new[kind]})
        covered = [
            add_coverage(self.connection, self.station.site_id, device_id, spans)
            for device_id, spans in self.spans.items()
        ]
        inputs = (new[kind] for kind in new.keys() - {"notice", "trigger"})
        return bool(filmed) or any(covered) or any(inputs)

    def _link_cameras(self, passages: list[Values], triggers: list[Values]) -> set[int]:
        news: dict[int, list[datetime]] = defaultdict(list)
        for row in [*(row for row in passages if row["clip_key"] is None), *triggers]:
            news[row["device_id"]].append(row["time"])
        return {
            passage_id
            for device_id, times in news.items()
            for passage_id in link_cameras(self.connection, self.station.site_id, device_id, times)
        }

    def _find(self, statement: Any, keys: Iterable[str]) -> Sequence[Any]:
        wanted = {"station": self.station.id, "keys": list(keys)}
        return self.connection.execute(statement, wanted).all() if wanted["keys"] else ()

    def _numbers(self, table: Any, keys: Iterable[str | None]) -> dict[str, int]:
        """Those of the keys that are stored, among others."""
        known = self.known[table]
        wanted = {key for key in keys if key is not None and key not in known}
        known.update(self._find(statements.stored(table, self.dialect), wanted))
        return known

    def _add(self, kind: str) -> list[Values]:
        """Inserts the events that are not yet stored, and returns their rows."""
        table, events = TABLES[kind], self.events[kind]
        stored = self._numbers(table, events)
        rows = [self._row(event) for key, event in events.items() if key not in stored]
        self.repeats += [event for key, event in events.items() if key in stored]
        if not rows:
            return []
        for name, parent in (("clip", Clip), ("passage", Passage)):
            if f"{name}_key" in rows[0]:
                numbers = self._numbers(parent, (row[f"{name}_key"] for row in rows))
                for row in rows:
                    row[f"{name}_id"] = numbers.get(row[f"{name}_key"])
        stored.update(insert_rows(self.connection, table, rows, "key", "id"))
        return [row | {"id": stored[row["key"]]} for row in rows]

    def _row(self, event: wire.Event) -> Values:
        row = {_KEYS.get(name, name): value for name, value in vars(event).items()}
        row["site_id"], row["station_id"] = self.station.site_id, self.station.id
        row["device_id"] = self.devices.get(event.device)
        if isinstance(event, wire.Reading):
            row["source"] = "export"
        return row

    def _add_children(self, clips: list[Values], readings: list[Values]) -> None:
        files = {
            (clip["id"], file.name): vars(file) | {"clip_id": clip["id"]}
            for clip in clips
            for file in clip["files"]
        }
        if files:
            insert_rows(self.connection, models.ClipFile, list(files.values()))
        if seen := [vars(s) | {"reading_id": row["id"]} for row in readings for s in row["seen"]]:
            insert_rows(self.connection, models.Seen, seen)

    def _link(self, table: Any, parent: str, numbers: dict[str, int]) -> None:
        """Links the rows that came before the passage or clip that they refer to."""
        waiting = self._find(statements.unlinked(table, parent, self.dialect), numbers)
        if waiting:
            self.connection.execute(
                update(table).where(table.id == bindparam("row")),
                [{"row": row, f"{parent}_id": numbers[wanted]} for row, wanted in waiting],
            )

    def _supersede(self, table: Any, passage_keys: set[str]) -> None:
        """Leaves standing the latest of each passage, by the station's clock."""
        rows = sorted(
            map(tuple, self._find(statements.standing(table, self.dialect), passage_keys))
        )
        latest = {key: number for _, number, key in rows}
        if earlier := [{"row": number} for _, number, key in rows if latest[key] != number]:
            ended: Values = (
                {"superseded": True}
                if table is Judgement
                else {"state": "superseded", "ended_at": now()}
            )
            change = update(table).where(table.id == bindparam("row")).values(ended)
            self.connection.execute(change, earlier)
