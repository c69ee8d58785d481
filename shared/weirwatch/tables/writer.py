"""Writes tables in which a user's text stays text, whatever a spreadsheet would make of it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from itertools import chain
from typing import Any

from weirwatch.errors import InputError
from weirwatch.tables.columns import FORMULA_STARTS

Rows = Iterable[Sequence[Any]]
SHEET_ROWS = 1_048_576


def _value(cell: Any) -> Any:
    """Plain Python for NumPy's and pandas' scalars, and None for each way of being missing."""
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(cell, "item"):
        cell = cell.item()
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _csv_cell(cell: Any) -> Any:
    cell = _value(cell)
    if isinstance(cell, str) and cell.lstrip("' \n").startswith(FORMULA_STARTS):
        return "'" + cell
    return cell.isoformat() if isinstance(cell, date) else cell


def csv_bytes(header: Sequence[str], rows: Rows) -> bytes:
    """UTF-8 with the byte-order mark that Excel needs. A would-be formula gains an apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in chain([header], rows))
    return text.getvalue().encode("utf-8-sig", "replace")


def xlsx_bytes(sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> bytes:
    """A workbook from each sheet's title to its header and rows."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    def stored(sheet: Any, cell: Any) -> Any:
        cell = _value(cell)
        if isinstance(cell, datetime) and cell.tzinfo:
            cell = cell.isoformat()  # a workbook has no time zones
        if not isinstance(cell, str):
            return cell
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", cell))
        text.data_type = "s"
        return text

    book = Workbook(write_only=True)
    for title, (header, rows) in sheets.items():
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]\x00-\x1f]", " ", title)[:31])
        sheet.freeze_panes = "A2"
        for position, name in enumerate(header, start=1):
            sheet.column_dimensions[get_column_letter(position)].width = max(len(name) + 2, 18)
        for count, row in enumerate(chain([header], rows), start=1):
            if count > SHEET_ROWS:
                raise InputError(f"{title} has more rows than a worksheet holds; take it as CSV")
            sheet.append([stored(sheet, cell) for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
