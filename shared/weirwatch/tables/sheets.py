"""A file as sheets of text cells, before any header is looked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

from weirwatch.tables import arisfish, json_records, text, workbook
from weirwatch.tables.columns import key
from weirwatch.tables.file import MAX_ROWS, TableError, TableFile, quoted

Row = tuple[int, list[str]]
HEADER_ROWS = 300  # a USGS file can open with a few hundred comment lines

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls or a password-protected workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
}


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or the whole of a text file. `rows()` gives line numbers and cells."""

    name: str  # as messages show it
    title: str  # of the worksheet; empty for a text file
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    encoding_guessed: bool = False
    ends_mid_line: bool = False

    def head(self, count: int) -> list[Row]:
        return list(islice(self.rows(), count))

    @cached_property
    def top(self) -> list[tuple[int, list[str], list[str]]]:
        """The rows in which a header may stand, each with its cells' keys."""
        rows = self.head(HEADER_ROWS)
        return [(line, cells, list(map(key, cells))) for line, cells in rows]


def open_sheets(file: TableFile) -> list[Sheet]:
    if not file.opened:
        file.opened[:] = _open(file)
    if (only := file.only_sheet) is None or not any(sheet.title for sheet in file.opened):
        return list(file.opened)
    found = [sheet for sheet in file.opened if sheet.title == only]
    if not (found := found or [sheet for sheet in file.opened if key(sheet.title) == key(only)]):
        titles = ", ".join(quoted(sheet.title) for sheet in file.opened)
        raise TableError(file.name, f"it has no sheet {quoted(only)}, only {titles}")
    return found


def _open(file: TableFile) -> list[Sheet]:
    """The format is known by the content, since extensions are often wrong."""
    content, name = file.read(), file.name
    if content.startswith(b"PK\x03\x04"):
        sheets = workbook.worksheets(name, content)
        names = [f"{name}, sheet {s.title!r}" if len(sheets) > 1 else name for s in sheets]
        return [
            Sheet(shown, sheet.title, partial(workbook.sheet_rows, shown, sheet))
            for shown, sheet in zip(names, sheets, strict=True)
        ]
    for magic, what in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise TableError(name, f"it is {what}; save the table as plain xlsx or CSV")
    content, guessed = text.as_utf8(name, content, file.spelling.encoding)
    if not content or content.isspace():
        raise TableError(name, "the file is empty")
    if json_records.is_json(content):
        tables = json_records.json_tables(name, content)
        return [
            Sheet(
                f"{name}, {title!r}" if len(tables) > 1 else name,
                title if len(tables) > 1 else "",
                partial(json_records.json_rows, table),
            )
            for title, table in tables.items()
        ]
    if arisfish.is_marks_export(content):
        return [Sheet(name, "", partial(iter, arisfish.marks_rows(name, content)))]
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_ROWS + HEADER_ROWS:
        raise TableError(name, f"it is over the limit of {MAX_ROWS:,} rows")
    separator = text.find_separator(name, content)
    rows = partial(text.text_rows, name, content, separator)
    return [Sheet(name, "", rows, separator, guessed, not content.endswith((b"\n", b"\r")))]
