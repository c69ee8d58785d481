"""Turns the records of a serial stream into events."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Final

from weirwatch.vaki.events import RowLedger, minute_of, pack_row, passage_of, unpack_row
from weirwatch.vaki.overlap import Minute
from weirwatch.vaki.rows import ExportRow
from weirwatch.wire import derive_id
from weirwatch_edge.vaki.profile import Profile

STORED_AFTER: Final = timedelta(hours=1)  # a record this old comes from the counter's memory
MOST_IN_MINUTE: Final = 200
SAME_DOWNLOAD: Final = timedelta(minutes=2)
GAINED: Final = timedelta(minutes=2)  # on their arrival; more than stamps in whole minutes can


@dataclass
class StreamState:
    """As JSON's types."""

    minute: list[Any] = field(default_factory=list)  # the rows so far of the newest minute
    minute_has_start: bool = False
    stored: list[str] | None = None  # a download's last record and its first: time, and arrival

    @property
    def is_download(self) -> bool:
        """Whether the latest records came faster than they were made."""
        if self.stored is None:
            return False
        last, arrived, first, began = map(datetime.fromisoformat, self.stored)
        return (last - first) - (arrived - began) >= GAINED


def add_records(
    ledger: RowLedger,
    state: StreamState,
    records: Iterable[tuple[str, ExportRow]],
    *,
    device: str,
    profile: Profile,
    at: datetime,
) -> None:
    """Add rows that arrived together, each with its place in the stream, to the ledger."""
    records = list(records)
    rows = [row for _, row in records]
    # A minute that never ends is a stopped clock, and its rows can only be told apart by place.
    stopped = len(state.minute) >= MOST_IN_MINUTE and unpack_row(state.minute[0]).written
    by_place = [profile.identity == "position" or row.written == stopped for row in rows]
    _add_by_minute(
        ledger, state, [r for r, by in zip(rows, by_place, strict=True) if not by], device
    )
    for (place, row), by in zip(records, by_place, strict=True):
        if by and not row.added:
            ledger.events.append(passage_of(derive_id(device, place), device, row))
    _cover_download(ledger, state, [row.time for row in rows], device, at)


def _add_by_minute(
    ledger: RowLedger, state: StreamState, rows: list[ExportRow], device: str
) -> None:
    """Rows get the ids that they have in an export, so its labels can follow them later."""
    if not rows:
        return
    own = [unpack_row(values) for values in state.minute]
    for row in rows:
        if own and (minute_of(row) != minute_of(own[0]) or _sent_again(row, own)):
            later = minute_of(row) > minute_of(own[0])
            ledger.add_minute(device, minute_of(own[0]), Minute(own, state.minute_has_start, later))
            own, state.minute_has_start = [], later
        own.append(row)
    ledger.add_minute(device, minute_of(own[0]), Minute(own, state.minute_has_start, False))
    state.minute = [pack_row(row) for row in own]


def _sent_again(row: ExportRow, minute: list[ExportRow]) -> bool:
    """Whether the counter has gone back to the first of this minute's rows."""
    return len(minute) > 1 and row.number is not None and row[3:8] == minute[0][3:8]


def _cover_download(
    ledger: RowLedger, state: StreamState, times: list[datetime], device: str, at: datetime
) -> None:
    """Records from the counter's memory count, as an export does, as watched from first to last.

    They come faster than they were made. Live ones also look old, if either clock is wrong.
    """
    if not (times := [time for time in times if at - time > STORED_AFTER]):
        return
    first, began = min(times), at
    if state.stored:
        last, arrived, *start = map(datetime.fromisoformat, state.stored)
        if abs(at - arrived) < SAME_DOWNLOAD and last <= times[0]:
            first, began = min(first, start[0]), start[1]
    if (max(times) - first) - (at - began) >= GAINED:
        ledger.add_coverage(device, first, max(times) + timedelta(minutes=1))
    state.stored = [moment.isoformat() for moment in (times[-1], at, first, began)]
