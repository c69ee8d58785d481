"""A table's cells as they were written, and their conversion to typed columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any

from weirwatch.tables import dates, numbers
from weirwatch.tables.columns import (
    SPREADSHEET_ERROR,
    Column,
    Habits,
    at_once,
    converter,
    key,
    tidy,
)
from weirwatch.tables.file import MAX_PROBLEMS, Problem, TableError, quoted, some_rows
from weirwatch.tables.header import labels, position_of
from weirwatch.tables.spelling import Spelling


def _tidied(cells: list[str]) -> dict[str, str]:
    """Each different cell, and its tidy form."""
    written = list(dict.fromkeys(cells))
    plain = (text := "".join(written)).isascii() and "\x00" not in text
    return dict(zip(written, map(str.strip if plain else tidy, written), strict=True))


@dataclass
class Table:
    """Typed columns by name. An optional column that the file lacks reads as all None."""

    name: str
    title: str  # of the worksheet
    header: list[str]
    lines: list[int]  # each row's number in the file
    cells: list[list[str]] = field(repr=False)  # as written, by position in the header
    spelling: Spelling
    separator: str | None
    encoding_guessed: bool
    columns: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    positions: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    parts: dict[str, int] = field(default_factory=dict)  # columns that were joined into others
    above: str = ""  # the text of any title rows
    added: int = 0  # columns at the end that are not the file's own

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> list[Any]:
        return self.columns[name]

    def written(self, name: str) -> list[str]:
        """A column's cells as they stand in the file."""
        return self.cells[self.positions[name]]

    def has(self, name: str) -> bool:
        return name in self.positions

    @property
    def headings(self) -> list[str]:
        """The file's own columns, each by a name that a mapping can use."""
        return labels(self.header[: len(self.header) - self.added])

    def find(self, heading: str) -> int | None:
        """The position of one of the file's own columns."""
        own = self.header[: len(self.header) - self.added]
        return position_of(heading, list(map(key, own)))

    def add_column(self, name: str, cells: list[str]) -> None:
        """Cells that stand for our column `name`, and are converted as the file's own are."""
        self.positions[name], self.added = len(self.cells), self.added + 1
        self.header.append(name)
        self.cells.append(cells)

    def keep_rows(self, kept: Sequence[bool]) -> None:
        self.lines = list(compress(self.lines, kept))
        self.cells = [list(compress(cells, kept)) for cells in self.cells]
        self.columns = {name: list(compress(own, kept)) for name, own in self.columns.items()}

    def rows(self) -> Iterator[dict[str, Any]]:
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, values, strict=True))

    @property
    def unread(self) -> dict[int, str]:
        """The other columns' names by position, for wide tables whose names are data."""
        read = {*self.positions.values(), *self.parts.values()}
        return {
            position: name
            for position, name in enumerate(self.header)
            if position not in read and (name or any(map(str.strip, self.cells[position])))
        }

    def problem(self, index: int, cause: str, column: str | None = None) -> Problem:
        """A fault in the row at `index`, with the file's own row number and column name."""
        if column is not None and self.has(column):
            column = self.header[self.positions[column]]
        return Problem(cause, self.lines[index], column)

    def error(self, index: int, cause: str, column: str | None = None) -> TableError:
        return TableError(self.name, [self.problem(index, cause, column)])

    def read(self, wanted: Sequence[tuple[int, Column]]) -> None:
        """Convert the columns at these positions, and add them under their names."""
        quick = {column.name: at_once(column, self.cells[at]) for at, column in wanted}
        self.columns |= {name: values for name, values in quick.items() if values}
        self.positions |= {column.name: at for at, column in wanted if quick[column.name]}
        wanted = [(at, column) for at, column in wanted if not quick[column.name]]
        distinct = {position: _tidied(self.cells[position]) for position, _ in wanted}

        def of_kinds(*kinds: str) -> list[dict[str, str]]:
            return [distinct[at] for at, c in wanted if c.kind in kinds and c.choices is None]

        problems: list[Problem] = []
        for position, column in wanted:
            cells = distinct[position]
            kin = ("date", "time") if column.kind in ("date", "time") else ("integer", "number")
            habits = self._habits(column, cells, of_kinds(*kin))
            convert = converter(column, list(cells.values()), habits)
            self.positions[column.name] = position
            values, causes = {}, {}
            for written, cell in cells.items():
                try:
                    values[written] = convert(cell)
                except ValueError as error:
                    causes[written] = f"{quoted(cell) if cell else 'the value'} {error}"
                    if len(causes) >= MAX_PROBLEMS:
                        break
            if causes:
                problems += self._locate(column, causes)
                continue
            self.columns[column.name] = list(map(values.__getitem__, self.cells[position]))
            if column.kind in ("text", "word"):
                self.warn_of_errors(position, cells)
            if self.encoding_guessed and column.kind in ("text", "word"):
                self._warn_of_encoding(cells)
        if problems:
            raise TableError(self.name, problems)

    def warn_of_errors(self, position: int, distinct: Iterable[str]) -> set[str]:
        """The cells, among these of a column, in which a spreadsheet's formula failed."""
        errors = {
            cell for cell in distinct if "#" in cell and SPREADSHEET_ERROR.fullmatch(tidy(cell))
        }
        if errors:
            lines = list(compress(self.lines, map(errors.__contains__, self.cells[position])))
            text = f"with {min(errors)} under {quoted(self.header[position])}, taken as blank"
            self.warnings.append(f"{self.name}: {some_rows(lines, text)}")
        return errors

    def _habits(self, column: Column, own: dict[str, str], kin: list[dict[str, str]]) -> Habits:
        """A column's own cells decide how it is spelled; failing that, the others of its kind."""
        everything = chain.from_iterable(cells.values() for cells in kin)
        if column.kind in ("date", "time"):
            if self.spelling.date_order:
                return Habits(None, False, [self.spelling.date_order])
            orders = dates.orders_shown(own.values())
            if len(orders) > 1:
                orders = [o for o in dates.orders_shown(everything) if o in orders] or orders
            return Habits(None, False, orders)
        if column.kind not in ("integer", "number"):
            return Habits(None, False, [])
        workbook = self.separator is None  # its true numbers always come with a point
        if self.spelling.decimal:
            return Habits(self.spelling.decimal, workbook, [])
        shown = numbers.marks_shown(own.values())
        if not shown and any("," in cell or "." in cell for cell in own):
            shown = numbers.marks_shown(everything)
        mark = next(iter(shown)) if len(shown) == 1 else None
        return Habits(mark, workbook or (self.separator == "," and not shown), [])

    def _locate(self, column: Column, causes: dict[str, str]) -> list[Problem]:
        problems = []
        for index, written in enumerate(self.written(column.name)):
            if written in causes:
                problems.append(self.problem(index, causes[written], column.name))
                if len(problems) >= MAX_PROBLEMS:
                    break
        return problems

    def _warn_of_encoding(self, cells: dict[str, str]) -> None:
        if example := next((cell for cell in cells.values() if not cell.isascii()), None):
            self.warnings.append(
                f"{self.name} is not UTF-8, and was read as Windows-1252, giving "
                f"{quoted(example)}; if that is wrong, name its encoding with --encoding"
            )
