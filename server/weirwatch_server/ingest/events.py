"""Stores a station's events, each once, in whatever order and however often they come."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, Final

from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch_server.ingest.camera_links import link_cameras
from weirwatch_server.ingest.coverage import Span, add_coverage
from weirwatch_server.ingest.devices import device_ids, lock_station
from weirwatch_server.jobs import Arrival, announce
from weirwatch_server.store import models
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Judgement, Passage, Reading, Station, Trigger

# Keeps each IN list well under the databases' limits on parameters.
_CHUNK: Final = 2000
_TABLES: Final[dict[str, Any]] = {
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

Values = dict[str, Any]


def store_events(db: Session, station: Station, events: Iterable[wire.Event]) -> Arrival:
    """Stores what is new, links it, and runs the after-ingest hooks. The caller commits."""
    db.flush()
    lock_station(db, station.id)
    total, changed = Arrival(station.site_id, station.id), False
    remaining = iter(events)
    while chunk := list(islice(remaining, _CHUNK)):
        writer = _Writer(db, station, chunk)
        changed |= writer.write()
        announce(db, writer.arrival)
        total.passage_ids |= writer.arrival.passage_ids
        total.clip_ids |= writer.arrival.clip_ids
    if changed:
        lock_station(db, station.id, changed=True)
    return total


class _Writer:
    """A fixed number of statements for each kind of event present, however many there are."""

    def __init__(self, db: Session, station: Station, events: Sequence[wire.Event]) -> None:
        self.connection, self.station = db.connection(), station
        self.devices = device_ids(db, station, (e.device for e in events if e.kind != "notice"))
        self.arrival = Arrival(station.site_id, station.id)
        self.spans: dict[int, list[Span]] = defaultdict(list)
        self.events: dict[str, dict[str, wire.Event]] = defaultdict(dict)
        for event in events:
            if isinstance(event, wire.Coverage):
                self.spans[self.devices[event.device]].append((event.start, event.end))
            else:
                self.events[event.kind].setdefault(event.id, event)

    def write(self) -> bool:
        """Whether anything that an estimate uses has changed."""
        new = {kind: self._add(kind) for kind in _TABLES}
        self._add_children(new["clip"], new["reading"])
        clips = {row["key"]: row["id"] for row in new["clip"]}
        passages = {row["key"]: row["id"] for row in new["passage"]}
        self.arrival.clip_ids |= set(clips.values())
        self.arrival.passage_ids |= {*passages.values(), *self._link(Passage, "clip", clips)}
        self._link(Trigger, "clip", clips)
        filmed = self._link_cameras(new["passage"], new["trigger"])
        self.arrival.passage_ids |= filmed
        for kind in ("judgement", "reading"):
            self._link(_TABLES[kind], "passage", passages)
            self._supersede(_TABLES[kind], {row["passage_key"] for row in new[kind]})
            self.arrival.passage_ids |= {row["passage_id"] for row in new[kind]} - {None}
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

    def _numbers(self, table: Any, keys: Iterable[str | None]) -> dict[str, int]:
        wanted = list(set(keys) - {None})
        if not wanted:
            return {}
        query = select(table.key, table.id).where(
            table.station_id == self.station.id, table.key.in_(wanted)
        )
        return dict(self.connection.execute(query).all())

    def _add(self, kind: str) -> list[Values]:
        """Inserts the events that are not yet stored, and returns their rows."""
        table, events = _TABLES[kind], self.events[kind]
        stored = self._numbers(table, events)
        rows = [self._row(event) for key, event in events.items() if key not in stored]
        if not rows:
            return []
        for name, parent in (("clip", Clip), ("passage", Passage)):
            if f"{name}_key" in rows[0]:
                numbers = self._numbers(parent, (row[f"{name}_key"] for row in rows))
                for row in rows:
                    row[f"{name}_id"] = numbers.get(row[f"{name}_key"])
        names = [column.name for column in table.__table__.columns if column.name in rows[0]]
        values = [{name: row[name] for name in names} for row in rows]
        added = self.connection.execute(insert(table).returning(table.key, table.id), values)
        numbers = dict(added.all())
        return [row | {"id": numbers[row["key"]]} for row in rows]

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
            self.connection.execute(insert(models.ClipFile), list(files.values()))
        if seen := [vars(s) | {"reading_id": row["id"]} for row in readings for s in row["seen"]]:
            self.connection.execute(insert(models.Seen), seen)

    def _link(self, table: Any, parent: str, numbers: dict[str, int]) -> list[int]:
        """Links the rows that came before the passage or clip that they refer to."""
        if not numbers:
            return []
        key, number = getattr(table, f"{parent}_key"), getattr(table, f"{parent}_id")
        query = select(table.id, key).where(
            table.station_id == self.station.id, key.in_(list(numbers)), key.is_not(None)
        )
        if parent == "clip":
            query = query.where(number.is_(None))  # as its partial index is worded
        waiting = self.connection.execute(query).all()
        if waiting:
            self.connection.execute(
                update(table).where(table.id == bindparam("row")),
                [{"row": row, number.name: numbers[wanted]} for row, wanted in waiting],
            )
        return [row for row, _ in waiting]

    def _supersede(self, table: Any, passage_keys: set[str]) -> None:
        """Leaves standing the latest of each passage, by the station's clock."""
        if not passage_keys:
            return
        standing, ended = (
            (~Judgement.superseded, {"superseded": True})
            if table is Judgement
            else (Reading.state == "current", {"state": "superseded", "ended_at": now()})
        )
        query = select(table.time, table.id, table.passage_key).where(
            table.station_id == self.station.id, table.passage_key.in_(list(passage_keys)), standing
        )
        rows = sorted(map(tuple, self.connection.execute(query)))
        latest = {key: number for _, number, key in rows}
        if earlier := [{"row": number} for _, number, key in rows if latest[key] != number]:
            change = update(table).where(table.id == bindparam("row")).values(ended)
            self.connection.execute(change, earlier)
