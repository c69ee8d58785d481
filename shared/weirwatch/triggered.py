"""What the edge and the server both know of a device that records only on motion."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import Final

LONGEST_PAUSE_S: Final = 86_400.0  # after a longer one, the recorder is taken to have been off
FRAMES_MISSING: Final = "frames are missing"
NOT_RECORDED: Final = "no frames were recorded"
# Of an outage that is only a pause in the recording, as a pattern for lower-case text.
PAUSE_REASONS: Final = f"{FRAMES_MISSING}|{NOT_RECORDED}|not record|no record|pause|no motion"

_FEW: Final = 5
_SHORT_S: Final = 900.0
_CLOCK_SLACK_S: Final = 10.0
_MOST: Final = 0.7


def is_empty_pause(start: float, end: float, unread: Iterable[float] = ()) -> bool:
    """Whether a device that records on motion was watching empty water between two recordings.

    Times are in seconds. `unread` has those of its files that could not be counted.
    """
    return end - start <= LONGEST_PAUSE_S and not any(start - 1 <= at <= end for at in unread)


def _on_schedule(starts: Sequence[float], lengths: Sequence[float]) -> bool:
    """Evenly spaced, though some may be missing; or drawn from the clock's five-minute marks."""

    def mostly_multiples(values: Sequence[float], step: float) -> bool:
        slack = min(_CLOCK_SLACK_S, step / 20)
        return sum((value + slack) % step <= 2 * slack for value in values) >= _MOST * len(values)

    steps = [later - earlier for earlier, later in pairwise(starts)]
    usual = median(lengths)
    alike = sum(abs(length - usual) <= 2 for length in lengths) >= _MOST * len(lengths)
    by_the_minute = alike and usual >= 58 and mostly_multiples(steps, 60)
    return by_the_minute or mostly_multiples(steps, 300) or mostly_multiples(steps, median(steps))


def looks_triggered(recorded: Iterable[Sequence[float]]) -> bool:
    """Whether recordings are many, short and on no schedule.

    `recorded` has the start and end of each in seconds, in order and not overlapping.
    """
    rows = [(float(start), float(end - start)) for start, end in recorded]
    starts, lengths = [row[0] for row in rows], [row[1] for row in rows]
    return len(rows) >= _FEW and median(lengths) <= _SHORT_S and not _on_schedule(starts, lengths)
