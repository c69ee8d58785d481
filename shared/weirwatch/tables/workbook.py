"""Rows of an xlsx workbook, with each cell as the text that a CSV would hold."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from weirwatch.tables.archive import MeteredArchive, OverLimitError
from weirwatch.tables.file import MAX_COLUMNS, MAX_ROWS, MAX_SHEETS, Problem, TableError

_DAMAGED = "it is damaged, or is not an xlsx workbook; save it as xlsx or CSV"


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (TableError, MemoryError):
        raise
    except OverLimitError as error:
        raise TableError(name, str(error)) from None
    except Exception as error:  # openpyxl has no one class for a damaged file
        raise TableError(name, _DAMAGED) from error


def worksheets(name: str, content: bytes) -> list[Any]:
    from openpyxl.reader.excel import ExcelReader  # slow to load, and most files are text

    class Reader(ExcelReader):
        def read_worksheets(self) -> None:
            if len(self.parser.sheets) > MAX_SHEETS:
                raise OverLimitError(f"it is over the limit of {MAX_SHEETS} sheets")
            super().read_worksheets()

    with _reading(name), warnings.catch_warnings(action="ignore"):  # of styles it does not know
        reader = Reader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        reader.archive = MeteredArchive(content)
        reader.read()
    return list(reader.wb.worksheets)


def sheet_rows(name: str, worksheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some programs write a wrong size, which would cut the sheet short.
    worksheet.reset_dimensions()
    longest = csv.field_size_limit()
    with _reading(name):
        for line, row in enumerate(worksheet.iter_rows(), start=1):
            if line > MAX_ROWS:
                raise OverLimitError(f"it is over the limit of {MAX_ROWS:,} rows")
            if not row:
                yield line, []
                continue
            if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
                cause = f"it is over the limit of {MAX_COLUMNS:,} columns"
                raise TableError(name, [Problem(cause, line)])
            cells = [_as_text(cell) for cell in row[:MAX_COLUMNS]]
            if max(map(len, cells)) > longest:
                cause = f"a cell is over the limit of {longest:,} characters"
                raise TableError(name, [Problem(cause, line)])
            while cells and not cells[-1]:
                cells.pop()
            yield line, cells


def _as_text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return "TRUE" if value else "FALSE"
        case float():
            return f"{value:.15g}"  # a spreadsheet's own precision
        case datetime():
            # Times are stored as fractions of a day, so 08:00 can come back as 07:59:59.999.
            if value.microsecond >= 999_000 and value.year < 9999:
                value = value.replace(microsecond=0) + timedelta(seconds=1)
            shows_time = "h" in cell.number_format.lower()
            return value.isoformat(" ").removesuffix("" if shows_time else " 00:00:00")
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
