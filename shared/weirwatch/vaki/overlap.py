"""Joins what two exports say of one minute.

Rows are stamped to the minute, so an export's first and last minutes may be only part of what
the device and its readers wrote: the cut can fall between identical rows, or between a detection
and the rows that a reader added to it. Every minute in between is whole, and replaces what was
known of it.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

from weirwatch.vaki.rows import ExportRow

NEXT_NUMBERS: Final = (1, 2)  # a device sometimes skips a running number
MAX_ALIGNED: Final = 500  # rows; aligning takes time that grows with their square


class Minute(NamedTuple):
    rows: list[ExportRow]
    has_start: bool  # no row of this minute comes before these
    has_end: bool


def signature(row: ExportRow) -> tuple[object, ...]:
    """What the device said, less the time. No reader can change it.

    The position is left out: it is an export's last field, and a file cut within it looks whole.
    """
    measures = (row.depth_mm, row.speed_m_s)
    return row.added, row.direction, *(None if m is None else round(m + 0.0, 2) for m in measures)


def join(known: Minute | None, new: Minute) -> Minute:
    """The new rows, with as many of the known ones as lie outside the new export."""
    if known is None or (new.has_start and new.has_end):
        return new
    before, after = _outside(known, new)
    return Minute(
        [*before, *new.rows, *after],
        new.has_start or known.has_start,
        new.has_end or known.has_end,
    )


def _outside(known: Minute, new: Minute) -> tuple[list[ExportRow], list[ExportRow]]:
    offset = _offset(known, new) if len(known.rows) + len(new.rows) <= MAX_ALIGNED else None
    if offset is not None:
        return known.rows[: max(offset, 0)], known.rows[offset + len(new.rows) :]
    return _around_edit(known, new)


def _offset(known: Minute, new: Minute) -> int | None:
    """Where the new rows start among the known: the fit with the most rows in common."""
    size, length = len(known.rows), len(new.rows)

    def allowed(offset: int) -> bool:
        end = offset + length
        return not (
            (known.has_start and offset < 0)
            or (new.has_start and offset > 0)
            or (known.has_end and end > size)
            or (new.has_end and end < size)
        )

    def common(offset: int) -> int:
        return min(size, offset + length) - max(offset, 0)

    def fit(old: Sequence[object], fresh: Sequence[object]) -> int | None:
        for at in overlaps:
            start, skip = max(at, 0), max(-at, 0)
            if old[start : start + common(at)] == fresh[skip : skip + common(at)]:
                return at
        return None

    overlaps = sorted(filter(allowed, range(1 - length, size)), key=common, reverse=True)
    numbered = [[(signature(row), row.number) for row in part.rows] for part in (known, new)]
    if (offset := fit(*numbered)) is not None:
        return offset
    # Identical rows are different fish if their running numbers go on from one export to the next.
    if allowed(size) and _continues(known.rows, new.rows):
        return size
    if allowed(-length) and _continues(new.rows, known.rows):
        return -length
    if (offset := fit(*([shape for shape, _ in part] for part in numbered))) is not None:
        return offset
    if _detections(known.rows).keys() & _detections(new.rows).keys():
        return None
    return next(filter(allowed, (size, -length)), None)


def _continues(first: list[ExportRow], second: list[ExportRow]) -> bool:
    last = next((row.number for row in reversed(first) if row.number), None)
    following = next((row.number for row in second if row.number), None)
    return last is not None and following is not None and following - last in NEXT_NUMBERS


def _detections(rows: list[ExportRow]) -> dict[tuple[object, ...], list[int]]:
    places: dict[tuple[object, ...], list[int]] = {}
    for index, row in enumerate(rows):
        if not row.added:
            places.setdefault(signature(row), []).append(index)
    return places


def _around_edit(known: Minute, new: Minute) -> tuple[list[ExportRow], list[ExportRow]]:
    """No fit, so a reader has added or removed rows. The detections in common mark the cut."""
    places = _detections(known.rows)
    shared = sorted(
        index
        for shape, own in _detections(new.rows).items()
        for index in places.get(shape, [])[
            slice(len(own)) if new.has_start else slice(-len(own), None)
        ]
    )
    if not shared:
        shared = [-1 if new.has_start else len(known.rows)]
    first = shared[0]
    # Added rows at the head of the new export stand for as many known ones.
    leading = next((i for i, row in enumerate(new.rows) if not row.added), len(new.rows))
    while leading and first > 0 and known.rows[first - 1].added:
        first, leading = first - 1, leading - 1
    later = (i for i, row in enumerate(known.rows) if i > shared[-1] and not row.added)
    return (
        [] if new.has_start else known.rows[:first],
        [] if new.has_end else known.rows[next(later, len(known.rows)) :],
    )
