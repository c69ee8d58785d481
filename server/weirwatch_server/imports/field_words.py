"""How field crews spell their tags, and what they did not record."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Final

from weirwatch.tables import Column, Table, key

NOT_RECORDED: Final = frozenset(
    {"", "na", "nr", "nd", "u", "unk", "unknown", "none", "null", "nan", "undetermined"}
    | {"notrecorded", "notprovided", "notapplicable", "notapplicablena", "notyetassigned"}
)


def recorded(cell: str | None) -> str | None:
    """A word in lower case with single spaces, or None if it only says that nothing is known."""
    if cell is None or key(cell) in NOT_RECORDED:
        return None
    plain = unicodedata.normalize("NFKC", cell).casefold()
    return " ".join(re.split(r"[\s_-]+", plain)).strip(" .,;:")


def identifier(cell: str) -> str:
    """A tag or id, the same whether a spreadsheet took it for text or for a number."""
    cell = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d(?:[.,]\d{1,20})?[eE]\+\d\d?", cell):
        cell = f"{Decimal(cell.replace(',', '.')).normalize():f}"
    whole = re.fullmatch(r"(\d{1,3}(?:[,. ]\d{3})+|\d+)(?:[.,]0{1,2})?", cell)
    return (re.sub(r"\D", "", whole[1]).lstrip("0") or "0") if whole else cell.upper()


def read_numbers(table: Table, position: int, column: Column) -> None:
    """Reads a column of numbers in which a word such as `Unk` may stand for a blank."""
    blank = {cell for cell in set(table.cells[position]) if key(cell) in NOT_RECORDED}
    table.cells[position] = ["" if cell in blank else cell for cell in table.cells[position]]
    table.read([(position, column)])


def distinct(cells: Iterable[str | None]) -> list[str]:
    return sorted({word for word in map(recorded, set(cells)) if word})
