"""Finds the rows of an export that a wrong clock stamped, and the spans that are left to trust."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Final, NamedTuple

JUMP: Final = timedelta(days=1)  # more than a change of zone
YEAR_APART: Final = timedelta(days=300)
MOST_STRAY: Final = timedelta(days=60)  # for longer, it is a season of its own
NEXT_TO: Final = timedelta(days=2)
AGES: Final = timedelta(days=5 * 365)

Span = tuple[datetime, datetime]


class Trusted(NamedTuple):
    spans: list[Span]  # each from a first row to a last
    wrong: set[int]  # the positions of rows with wrong stamps


def _pieces(ordered: Sequence[datetime], breaks: Sequence[datetime] = ()) -> list[list[datetime]]:
    """Cut after each break, and at each silence of most of a year."""
    cuts = {n for n in range(1, len(ordered)) if ordered[n] - ordered[n - 1] >= YEAR_APART}
    cuts |= {0, len(ordered), *(bisect_right(ordered, moment) for moment in breaks)}
    return [list(ordered[first:after]) for first, after in pairwise(sorted(cuts))]


def _out_of_sequence(times: Sequence[datetime]) -> Iterator[tuple[range, datetime | None]]:
    """Rows between two jumps of the clock, whose neighbours leave a silence that they would fill.

    Files that were sorted or joined also jump, but leave no such silence. Each comes with the
    time of the row before it.
    """
    jumps = [n for n in range(1, len(times)) if abs(times[n] - times[n - 1]) > JUMP]
    ordered = sorted(times) if jumps else []
    for first, after in pairwise(jumps):
        before, following, block = times[first - 1], times[after], times[first:after]
        apart = max(block) < before - JUMP or min(block) > following + JUMP
        silent = bisect_right(ordered, before) == bisect_left(ordered, following)
        fills = max(block) - min(block) <= following - before <= max(block) - min(block) + NEXT_TO
        if apart and silent and fills and len(block) > 1:
            yield range(first, after), before
    last = jumps[-1] if jumps else 0
    if last and min(times[:last]) - max(times[last:]) > AGES:  # the clock has lost its setting
        yield range(last, len(times)), None


def _a_year_out(stray: list[datetime], main: list[datetime], now: datetime) -> datetime | None:
    """The row before the silence or end of `main` that they fit, if moved by whole years."""
    if stray[-1] - stray[0] > MOST_STRAY:
        return None
    for years in range(main[0].year - stray[0].year - 1, main[-1].year - stray[0].year + 2):
        moved = stray[0].replace(year=stray[0].year + years, day=1) + timedelta(stray[0].day - 1)
        end, place = moved + (stray[-1] - stray[0]), bisect_left(main, moved)
        if place != bisect_right(main, end):
            continue
        near_before = place > 0 and moved - main[place - 1] <= NEXT_TO
        near_after = place < len(main) and main[place] - end <= NEXT_TO
        if near_before and near_after:
            return main[place - 1]
        # At an end, either could be the wrong one. The present is nearer to the right one.
        if (near_before or near_after) and (stray[0] > now + JUMP or stray[0] < main[0] <= now):
            return main[place - 1] if place else main[-1]
    return None


def trusted_spans(times: Sequence[datetime], now: datetime) -> Trusted:
    """`times` are one ladder's, in the order of its rows."""
    wrong: set[int] = set()
    breaks: list[datetime] = []
    for block, before in _out_of_sequence(times):
        wrong.update(block)
        breaks += [before] if before else []
    pieces = _pieces(sorted(time for n, time in enumerate(times) if n not in wrong))
    for stray in sorted(pieces, key=len):
        fits = (_a_year_out(stray, main, now) for main in pieces if main is not stray)
        if before := next(filter(None, fits), None):
            pieces.remove(stray)
            wrong.update(n for n, time in enumerate(times) if stray[0] <= time <= stray[-1])
            breaks.append(before)
    kept = _pieces([time for piece in pieces for time in piece], breaks)
    return Trusted([(piece[0], piece[-1]) for piece in kept if piece], wrong)
