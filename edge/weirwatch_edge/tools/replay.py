"""Reads a serial journal again with a corrected profile, and counts what was not understood.

A line that any earlier profile made a record of is counted already, and is never edited.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any, Final

from weirwatch.vaki import ExportRow
from weirwatch.vaki.events import RowLedger
from weirwatch_edge.sources.vaki_config import VakiSerialConfig
from weirwatch_edge.sources.vaki_serial import MOST_UNREAD, journal_profile, place_of
from weirwatch_edge.station import Station
from weirwatch_edge.storage.journal import MARK_S, Chunk, Journal, Position
from weirwatch_edge.vaki.lines import Line, LineReader
from weirwatch_edge.vaki.profile import Profile
from weirwatch_edge.vaki.stream import StreamState, add_records

# Two profiles may end one line at its carriage return and at its line feed.
_SAME_END: Final = (0, -1, 1)
_UNBROKEN: Final = timedelta(seconds=1.5 * MARK_S)


@dataclass
class Replayed:
    recovered: int = 0
    counted_before: int = 0
    different: int = 0  # of those counted before: by time, direction or depth
    unread: int = 0


class Replay:
    def __init__(
        self, source: VakiSerialConfig, profile: Profile, journal: Journal, station: Station
    ) -> None:
        self._source, self._profile, self._journal = source, profile, journal
        self._station = station
        self.result = Replayed()

    def _recall(self, key: str) -> Any:
        return self._station.outbox.recall(self._source.name, key)

    def _read(
        self, chunks: Iterable[Chunk], profile: dict[str, Any] | None
    ) -> Iterator[tuple[Chunk, int, Profile, list[Line]]]:
        """Each chunk with its offset in the whole stream. No profile means the one of its day."""
        reader = LineReader(self._profile, self._station.zone, self._source)
        in_force, offset = None, 0
        for chunk in chunks:
            if in_force != (in_force := profile or chunk.profile):
                chosen = journal_profile(in_force, self._profile)
                reader = LineReader(chosen, self._station.zone, self._source, reader.state)
            yield chunk, offset, reader.profile, reader.feed(chunk.data, chunk.at)
            offset += len(chunk.data)

    def _until(self, end: Position) -> Iterator[Chunk]:
        return takewhile(lambda chunk: chunk.after <= end, self._journal.chunks())

    def _counted(self, replays: list[Any]) -> dict[int, tuple[ExportRow, str]]:
        """By where its line ends: each record so far, and how its id was made."""
        readings = [self._read(self._journal.chunks(), None)]
        readings += [self._read(self._until((name, end)), used) for name, end, used in replays]
        counted: dict[int, tuple[ExportRow, str]] = {}
        for reading in readings:
            for _, offset, profile, lines in reading:
                for line in lines:
                    if line.row and not any(offset + line.end + d in counted for d in _SAME_END):
                        counted[offset + line.end] = (line.row, profile.identity)
        return counted

    def run(self, advance: Callable[[float], None], *, keep: bool) -> None:
        """All or nothing. Without `keep`, only `result` shows what would be added."""
        replays = self._recall("replays") or []
        counted, device, result = self._counted(replays), self._source.device, self.result
        ledger, stream = RowLedger(self._station.clock.now(), self._recall), StreamState()
        spans: list[list[datetime]] = []
        unread, last = 0, None
        for chunk, offset, profile, lines in self._read(
            self._journal.chunks(), self._profile.as_json()
        ):
            records = []
            if not chunk.data:
                stream.stored = None
            for line in lines:
                ends = (offset + line.end + d for d in _SAME_END)
                before = next((counted[end] for end in ends if end in counted), None)
                unread = unread + 1 if line.kind == "unread" and not before else 0
                result.unread += unread > 0
                if before:
                    result.counted_before += 1
                    result.different += not line.row or _facts(line.row) != _facts(before[0])
                    if before[1] == profile.identity == "row":  # it numbers the identical rows
                        records.append((place_of(line, chunk), before[0]))
                elif line.row:
                    result.recovered += 1
                    records.append((place_of(line, chunk), line.row))
            add_records(ledger, stream, records, device=device, profile=profile, at=chunk.at)
            if unread < MOST_UNREAD:
                if spans and last and spans[-1][1] == last.at and _follows(last, chunk):
                    spans[-1][1] = chunk.at
                else:
                    spans.append([chunk.at, chunk.at])
            last = chunk
            advance(1)
        if keep and last and result.recovered:
            for start, end in spans:
                if end > start:
                    ledger.add_coverage(device, start, end)

            state = ledger.memory | {"replays": [*replays, [*last.after, self._profile.as_json()]]}
            self._station.commit(ledger.events, self._source.name, state)


def _follows(earlier: Chunk, later: Chunk) -> bool:
    return timedelta() <= later.at - earlier.at <= _UNBROKEN


def _facts(row: ExportRow) -> tuple[object, ...]:
    return row.time, row.direction, row.depth_mm
