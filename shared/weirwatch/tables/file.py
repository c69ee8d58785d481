"""A table file, its limits, and what can be wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Final, Self

from weirwatch.errors import InputError
from weirwatch.tables.mapping import TableMapping
from weirwatch.tables.spelling import Spelling

MAX_BYTES: Final = 300_000_000
MAX_UNPACKED_BYTES: Final = 1_000_000_000
MAX_ROWS: Final = 5_000_000
MAX_COLUMNS: Final = 2_000
MAX_CELLS: Final = 60_000_000
MAX_VALUES: Final = 10_000_000  # different ones in each column, added up
MAX_SHEETS: Final = 200
MAX_PROBLEMS: Final = 100


@dataclass(frozen=True)
class Problem:
    cause: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row else ""
        column = f"column {quoted(self.column)}" if self.column else ""
        place = ", ".join(filter(None, (row, column)))
        return f"{place}: {self.cause}" if place else self.cause


class TableError(InputError):
    """Its message names the first problem. `problems` lists up to MAX_PROBLEMS, by row."""

    def __init__(self, name: str, problems: Sequence[Problem] | str) -> None:
        found = [Problem(problems)] if isinstance(problems, str) else list(problems)
        self.name = name
        self.problems = sorted(found, key=lambda problem: problem.row or 0)[:MAX_PROBLEMS]
        first, rest = self.problems[0], self.problems[1:]
        later = sorted({p.row for p in rest if p.row and p.row != first.row})
        rows = ", ".join(map(str, later[:5])) + (" and more" if len(later) > 5 else "")
        also = f" (see also row{'s' * (len(later) > 1)} {rows})" if later else ""
        super().__init__(f"{name}{',' if first.row else ':'} {first}{also}")


@dataclass(frozen=True)
class TableFile:
    """A CSV, xlsx or JSON file.

    Attributes:
        path: Where it is on disk, or only its name if `content` is given.
        spelling: The answers to what its dates, numbers and text leave ambiguous.
        content: Its bytes, if it was uploaded.
        only_sheet: The one worksheet to read.
        mapping: The user's account of its layout. Give it with `mapped`.
        role: Which of a command's several tables it is, for a draft of a mapping to name.
    """

    path: Path | str
    spelling: Spelling = field(default_factory=Spelling)
    content: bytes | None = field(default=None, repr=False)
    only_sheet: str | None = None
    mapping: TableMapping = field(default_factory=TableMapping, hash=False)
    role: str = ""
    # The columns that readers have looked for, against which a mapping's names are checked.
    asked: set[str] = field(default_factory=set, init=False, repr=False, compare=False)
    # Filled when first opened, so that trying several layouts reads the file once.
    opened: list[Any] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def name(self) -> str:
        return Path(self.path).name or str(self.path)

    def sheet(self, title: str) -> Self:
        """The same workbook, seen as this one worksheet."""
        narrowed = replace(self, only_sheet=title)
        narrowed.opened.extend(self.opened)
        object.__setattr__(narrowed, "asked", self.asked)
        return narrowed

    def mapped(self, mapping: TableMapping) -> Self:
        """The same file, read by this mapping. Its own spelling and sheet go first."""
        own = self.spelling
        spelling = Spelling(
            own.date_order or mapping.date_order,
            own.decimal or mapping.decimal,
            own.encoding or mapping.encoding,
        )
        sheet = self.only_sheet or mapping.sheet
        file = replace(self, spelling=spelling, only_sheet=sheet, mapping=mapping)
        if spelling.encoding == own.encoding:
            file.opened.extend(self.opened)
        object.__setattr__(file, "asked", self.asked)
        return file

    def read(self) -> bytes:
        content = self.content
        if content is None:
            path = Path(self.path)
            if path.is_dir():
                raise TableError(str(path), "this is a folder, and a file is needed")
            try:
                self._check_size(path.stat().st_size)
                with path.open("rb") as stream:
                    # A pipe has no size, and read(n) would set all n bytes aside at once.
                    parts, size = [], 0
                    while part := stream.read(1 << 22):
                        parts.append(part)
                        self._check_size(size := size + len(part))
                content = b"".join(parts)
            except OSError as error:
                raise TableError(str(path), error.strerror or str(error)) from None
        self._check_size(len(content))
        return content

    def _check_size(self, size: int) -> None:
        if size > MAX_BYTES:
            raise TableError(self.name, f"it is over the limit of {MAX_BYTES // 10**6} MB")


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some_rows(lines: Sequence[int], text: str) -> str:
    """As in "3 rows left out (rows 4, 5, 9)", where `text` is "left out"."""
    rows = "row" if len(lines) == 1 else "rows"
    listed = ", ".join(map(str, lines[:5])) + " and more" * (len(lines) > 5)
    return f"{len(lines):,} {rows} {text} ({rows} {listed})"
