"""Rows of an xlsx workbook, with each cell as the text that a CSV would hold."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from weirwatch.tables.file import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_SHEETS,
    MAX_UNPACKED_BYTES,
    Problem,
    TableError,
)

_DAMAGED = "it is damaged, or is not an xlsx workbook; save it as xlsx or CSV"


def worksheets(name: str, content: bytes) -> list[Any]:
    import openpyxl  # slow to load, and most files are text

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 10**6
                raise TableError(name, f"it unpacks to over the limit of {limit:,} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except TableError:
        raise
    except Exception as error:  # openpyxl has no one class for a damaged file
        raise TableError(name, _DAMAGED) from error
    if len(book.worksheets) > MAX_SHEETS:
        raise TableError(name, f"it is over the limit of {MAX_SHEETS} sheets")
    return list(book.worksheets)


def sheet_rows(name: str, worksheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some programs write a wrong size, which would cut the sheet short.
    worksheet.reset_dimensions()
    try:
        for line, row in enumerate(worksheet.iter_rows(), start=1):
            if line > MAX_ROWS:
                raise TableError(name, f"it is over the limit of {MAX_ROWS:,} rows")
            if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
                cause = f"it is over the limit of {MAX_COLUMNS:,} columns"
                raise TableError(name, [Problem(cause, line)])
            cells = [_as_text(cell) for cell in row[:MAX_COLUMNS]]
            while cells and not cells[-1]:
                cells.pop()
            yield line, cells
    except TableError:
        raise
    except Exception as error:
        raise TableError(name, _DAMAGED) from error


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
