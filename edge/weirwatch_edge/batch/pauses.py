"""The time between one device's recordings: an outage, unless it records only on motion."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from math import inf
from typing import Final

from weirwatch.triggered import NOT_RECORDED, is_empty_pause, looks_triggered
from weirwatch.wire import Outage, derive_id
from weirwatch_edge.batch.results import FileCount

JOINED_S: Final = 3.0  # a shorter pause lies within a recording, which reports it
HINT: Final = (
    "the recordings are short and keep no schedule, and the time between them counts as not "
    "watched; if motion sets them off, give --triggered"
)


def _by_device(counts: Iterable[FileCount]) -> Iterator[list[tuple[float, float, FileCount]]]:
    devices = defaultdict(list)
    for count in counts:
        if count.recorded:
            devices[count.recorder].append((*count.recorded, count))
    return (sorted(own, key=lambda row: row[:2]) for own in devices.values())


def add_pauses(
    counts: Iterable[FileCount], device: str, triggered: bool, unread: Iterable[float]
) -> list[str]:
    """Gives each file the outage that comes before it, and returns warnings on the whole batch.

    `unread` has the times of files that could not be counted, in seconds since 1970.
    """
    lost, warnings = list(unread), []
    for rows in _by_device(counts):
        stretches: list[list[float]] = []
        for start, end, count in rows:
            before = stretches[-1][1] if stretches else -inf
            if start - before <= JOINED_S:
                stretches[-1][1] = max(before, end)
                continue
            if stretches and not (triggered and is_empty_pause(before, start, lost)):
                span = [datetime.fromtimestamp(time, UTC) for time in (before, start)]
                name = derive_id(device, NOT_RECORDED, *span)
                count.gaps.insert(
                    0,
                    Outage(id=name, device=device, start=span[0], end=span[1], reason=NOT_RECORDED),
                )
            stretches.append([start, end])
        if not triggered and looks_triggered(stretches):
            warnings = [HINT]
    return warnings
