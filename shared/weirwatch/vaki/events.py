"""An export's rows as events: a Passage for each detection, and a Reading for its labels."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Final

from weirwatch.domain import CLOCK_WRONG, UNIDENTIFIED
from weirwatch.vaki.overlap import Minute, join, signature
from weirwatch.vaki.rows import Export, ExportRow
from weirwatch.vaki.wrong_clock import trusted_spans
from weirwatch.wire import Coverage, Event, Notice, Passage, Reading, Seen, derive_id

MEMORY_VERSION: Final = 1
MAX_SEEN: Final = 200

Recall = Callable[[str], Any]


def export_events(
    export: Export,
    device: str = "vaki",
    *,
    read_at: datetime,
    recall: Recall | None = None,
) -> tuple[list[Event], dict[str, Any]]:
    """The events that are new, and JSON values to remember by key for the next export.

    `recall` gives back what was remembered. Without it, ids are still the same for the same
    rows, but an export that starts or ends within a minute cannot be joined to its neighbour.
    """
    ledger = RowLedger(read_at, recall or (lambda key: None))
    for ladder, rows in export.by_ladder().items():
        name = f"{device}-{ladder}"[:63] if ladder else device
        trusted = trusted_spans([row.time for row in rows], datetime.now(UTC))
        ledger.add_rows(name, rows, [rows[position] for position in trusted.wrong])
        # An export says nothing of coverage: it counts as watched from first row to last.
        for first, last in trusted.spans:
            ledger.add_coverage(name, first, last + timedelta(minutes=1))
    if ledger.orphans:
        text = (
            f"{export.name}: {len(ledger.orphans)} rows that a reader added come before any "
            "detection in their minute. They count once the export with that detection is read."
        )
        name = derive_id(device, "orphans", ledger.orphans[0].written, len(ledger.orphans))
        ledger.events.append(Notice(id=name, device=device, time=read_at, text=text))
    return ledger.events, ledger.memory


def minute_of(row: ExportRow) -> str:
    # The device's own clock, so that correcting a site's zone does not count its fish again.
    return row.written.isoformat(timespec="minutes")


class RowLedger:
    """Collects the events that rows add to what is remembered."""

    def __init__(self, read_at: datetime, recall: Recall) -> None:
        self.events: list[Event] = []
        self.memory: dict[str, Any] = {}
        self.orphans: list[ExportRow] = []
        self._read_at, self._recall = read_at, recall
        self._wrong: set[ExportRow] = set()

    def _remembered(self, key: str) -> Any:
        return self.memory[key] if key in self.memory else self._recall(key)

    def add_rows(self, device: str, rows: list[ExportRow], wrong: Sequence[ExportRow] = ()) -> None:
        """`wrong` are those of the rows whose stamps cannot be right."""
        minutes, self._wrong = _by_minute(rows), set(wrong)
        first, last = min(minutes, default=""), max(minutes, default="")
        for minute, own in minutes.items():
            self.add_minute(device, minute, Minute(own, minute != first, minute != last))

    def add_minute(self, device: str, minute: str, new: Minute) -> None:
        key = f"minute:{device}:{minute}"
        before = self._remembered(key)
        joined = join(before and _unpack(before), new)
        passages = dict(before["passages"]) if before else {}
        occurrences: Counter[object] = Counter()
        for row, added in _families(joined.rows):
            if row.added:
                self.orphans.append(row)
                continue
            shape = signature(row)
            name = derive_id(device, minute, *shape, occurrences[shape])
            occurrences[shape] += 1
            if name not in passages:
                flags = [CLOCK_WRONG] if self._wrong and row in self._wrong else []
                self.events.append(passage_of(name, device, row, flags))
            passages[name] = self._read(name, device, [row, *added], passages.get(name))
        after = _pack(joined) | {"passages": passages}
        if after != before:
            self.memory[key] = after

    def _read(self, passage: str, device: str, rows: list[ExportRow], last: Any) -> Any:
        """Add a Reading if the labels differ from the last. Returns what to remember of it."""
        seen = _seen(rows)
        labels = derive_id(*(tuple(fish.__dict__.values()) for fish in seen))
        if not seen or (last and last["labels"] == labels):
            return last
        # The revision gives labels that were changed back an id of their own.
        revision, time = 0, self._read_at
        if last:
            revision = last["revision"] + 1
            time = max(time, datetime.fromisoformat(last["time"]) + timedelta(milliseconds=1))
        name = derive_id(passage, labels, revision)
        self.events.append(
            Reading(id=name, device=device, passage_id=passage, time=time, seen=seen)
        )
        return {"labels": labels, "revision": revision, "time": time.isoformat()}

    def add_coverage(self, device: str, start: datetime, end: datetime) -> None:
        key = f"covered:{device}"
        spans = [tuple(map(datetime.fromisoformat, span)) for span in self._remembered(key) or []]
        touching = [span for span in spans if span[0] <= end and span[1] >= start]
        if any(first <= start and end <= last for first, last in touching):
            return
        name = derive_id(device, "coverage", start.timestamp(), end.timestamp())
        self.events.append(Coverage(id=name, device=device, start=start, end=end))
        ends = [start, end, *(moment for span in touching for moment in span)]
        spans = [*(span for span in spans if span not in touching), (min(ends), max(ends))]
        self.memory[key] = [[moment.isoformat() for moment in span] for span in spans[-1000:]]


def _by_minute(rows: list[ExportRow]) -> dict[str, list[ExportRow]]:
    detected = {minute_of(row) for row in rows if not row.added}
    minutes: dict[str, list[ExportRow]] = {}
    previous = None
    for row in rows:
        minute = minute_of(row)
        if minute not in detected and previous:
            minute = previous  # a reader gave the added row a time of its own
        minutes.setdefault(minute, []).append(row)
        previous = minute if minute in detected else None
    return minutes


def _families(rows: list[ExportRow]) -> Iterator[tuple[ExportRow, list[ExportRow]]]:
    """Each detection with the rows added to it. An added row that has none comes alone.

    An added row is a copy of its detection, and may be listed after others of the same minute.
    """
    families: list[tuple[ExportRow, list[ExportRow]]] = []
    by_depth: dict[float | None, list[ExportRow]] = {}
    for row in rows:
        if not row.added:
            families.append((row, []))
            by_depth[row.depth_mm] = families[-1][1]
        elif families:
            by_depth.get(row.depth_mm, families[-1][1]).append(row)
        else:
            yield row, []
    yield from families


def passage_of(name: str, device: str, row: ExportRow, flags: Sequence[str] = ()) -> Passage:
    return Passage(
        id=name,
        device=device,
        time=row.time,
        direction=row.direction,
        length_cm=row.device_length_cm,
        depth_mm=row.depth_mm,
        speed_m_s=None if row.speed_m_s is None else abs(row.speed_m_s),
        position=row.position,
        flags=list(flags),
    )


def _seen(rows: list[ExportRow]) -> list[Seen]:
    if len(rows) == 1 and rows[0].species is None:
        return []
    crowded = len(rows) > MAX_SEEN  # then rows of one kind are tallied, without their lengths
    kinds = [
        (
            r.species,
            r.adipose,
            r.added,
            r.direction,
            *(("", None) if crowded else (r.category, r.length_cm)),
        )
        for r in rows
    ]
    tallies = Counter(kinds).items() if crowded else ((kind, 1) for kind in kinds)
    return [
        Seen.model_validate(
            {"species": species or UNIDENTIFIED, "adipose": adipose, "added": added}
            | {direction: count, "category": category, "length_cm": length}
        )
        for (species, adipose, added, direction, category, length), count in tallies
    ]


def pack_row(row: ExportRow) -> list[Any]:
    return [row.written.isoformat(), row.time.isoformat(), *row[3:]]


def unpack_row(values: list[Any]) -> ExportRow:
    written, time = map(datetime.fromisoformat, values[:2])
    return ExportRow(0, written, time, *values[2:])


def _pack(minute: Minute) -> dict[str, Any]:
    rows = [pack_row(row) for row in minute.rows]
    return {"version": MEMORY_VERSION, "rows": rows, "ends": [minute.has_start, minute.has_end]}


def _unpack(memory: dict[str, Any]) -> Minute:
    return Minute([unpack_row(values) for values in memory["rows"]], *memory["ends"])


def remembered_rows(memory: Any) -> list[ExportRow]:
    """The rows in one of the values that `export_events` gave to be remembered."""
    return _unpack(memory).rows if isinstance(memory, dict) else []
