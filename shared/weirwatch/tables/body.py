"""Collects the rows below a header into columns, leaving out what is not data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter

from weirwatch.tables.columns import Column, key
from weirwatch.tables.file import MAX_CELLS, MAX_ROWS, MAX_VALUES, Problem, TableError, quoted
from weirwatch.tables.header import Header
from weirwatch.tables.notes import RowSorter
from weirwatch.tables.sheets import Row, Sheet

_TOTALS = frozenset({"total", "totals", "sum", "grandtotal", "seasontotal"})


@dataclass
class Body:
    lines: list[int] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)  # by column
    warnings: list[str] = field(default_factory=list)


def read_body(sheet: Sheet, header: Header, columns: Sequence[Column], skip: int) -> Body:
    sorter = RowSorter(header, columns)
    count = 0
    # Tuples until the end, since each garbage collection would walk the whole of a growing list.
    numbers: list[tuple[int, ...]] = []
    pieces: list[list[tuple[str, ...]]] = [[] for _ in header.names]
    # Equal cells share one string, which keeps a long table small.
    distinct: list[dict[str, str]] = [{} for _ in header.names]
    for lines, cells in _data_chunks(sheet, header, sorter, skip):
        numbers.append(lines)
        if (count := count + len(lines)) > MAX_ROWS or count * len(pieces) > MAX_CELLS:
            limits = f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            raise TableError(sheet.name, f"it is over the limit of {limits}")
        for at, (own, shared) in enumerate(zip(pieces, distinct, strict=True)):
            values = list(map(itemgetter(at), cells))
            own.append(tuple(map(shared.setdefault, values, values)))
        if sum(map(len, distinct)) > MAX_VALUES:
            raise TableError(sheet.name, f"it is over the limit of {MAX_VALUES:,} different values")
    distinct.clear()
    body = Body(list(chain.from_iterable(numbers)))
    for own in pieces:
        body.cells.append(list(chain.from_iterable(own)))
        own.clear()
    body.warnings += sorter.warnings(sheet.name)
    _drop_totals(sheet, body)
    return body


def _data_chunks(
    sheet: Sheet, header: Header, sorter: RowSorter, skip: int
) -> Iterator[tuple[tuple[int, ...], tuple[list[str], ...]]]:
    """Line numbers and rows as wide as the header, a few thousand at a time."""
    width, names = len(header.names), header.names
    named = max((position for position, name in enumerate(names) if name), default=0) + 1
    short_rows: list[int] = []
    last = count = 0

    def data(chunk: list[Row]) -> Iterator[Row]:
        nonlocal skip
        for line, cells in chunk:
            if line <= header.line or _is_filler(cells, names):
                continue
            full = cells + [""] * (width - len(cells))
            if (skip := skip - 1) >= 0 or not sorter.is_data(line, full):
                continue
            if sheet.separator and "".join(cells[width:]).strip():
                cause = (
                    f"it has {len(cells)} fields and the header has {width}; "
                    f"a cell that holds {sheet.separator!r} needs quotes"
                )
                raise TableError(sheet.name, [Problem(cause, line)])
            if len(cells) < named and len(short_rows) < 2:
                short_rows.append(line)
            yield line, full[:width]

    rows = sheet.rows()
    while chunk := list(islice(rows, 2_000)):
        lines, cells = _apart(chunk)
        if not (count and set(map(len, cells)) == {width} and sorter.are_plainly_data(cells)):
            if not (chunk := list(data(chunk))):
                continue
            lines, cells = _apart(chunk)
        last, count = lines[-1], count + len(lines)
        yield lines, cells
    if sheet.ends_mid_line and short_rows == [last] and count > 1:
        cause = "the file ends in the middle of this row; it may have been cut short"
        raise TableError(sheet.name, [Problem(cause, last)])


def _apart(chunk: list[Row]) -> tuple[tuple[int, ...], tuple[list[str], ...]]:
    return tuple(map(itemgetter(0), chunk)), tuple(map(itemgetter(1), chunk))


def _is_filler(cells: list[str], names: list[str]) -> bool:
    """An empty row, a code fence, or the header again where files were joined end to end."""
    first = cells[0].strip() if cells else ""
    if not first and not "".join(cells).strip(" \t\r\n\x00\xa0"):
        return True
    if len(cells) == 1 and first == "```":
        return True
    return first.lstrip("\ufeff") == names[0] and list(map(key, cells)) == list(map(key, names))


def _drop_totals(sheet: Sheet, body: Body) -> None:
    if not body.lines:
        return
    label = next((column[-1] for column in body.cells if column[-1].strip()), "")
    if key(label) in _TOTALS:
        line = body.lines.pop()
        for column in body.cells:
            column.pop()
        body.warnings.append(f"{sheet.name}, row {line}: the {quoted(label)} row is left out")
