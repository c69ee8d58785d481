"""A programme's own columns, such as sex or viewing condition, kept with each fish."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.tables import Table, key
from weirwatch.tables.columns import MISSING, tidy
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX, own_name

MAX_OWN_COLUMNS: Final = 30
_SEXES: Final = {"f": "female", "female": "female", "m": "male", "male": "male"}


def _name(heading: str) -> str:
    """An export's heading has the prefix already."""
    name = own_name(heading[:60].removeprefix(OWN_PREFIX))
    return own_name("sex") if name == own_name("gender") else name


def own_positions(table: Table) -> dict[str, int]:
    """The named columns that were not read and are not empty, by the names they are kept under."""
    found: dict[str, int] = {}
    for at, heading in table.unread.items():
        if key(heading) and any(tidy(cell).lower() not in MISSING for cell in table.cells[at]):
            name = _name(heading)
            found[name if name not in found else f"{name}_{at + 1}"] = at
    if len(found) > MAX_OWN_COLUMNS:
        rest = [table.header[at] for at in list(found.values())[MAX_OWN_COLUMNS:]]
        table.warnings.append(
            f"{table.name}: only {MAX_OWN_COLUMNS} further columns are kept, and not "
            + ", ".join(rest[:20])
        )
    return dict(list(found.items())[:MAX_OWN_COLUMNS])


def own_values(table: Table, positions: Mapping[str, int]) -> dict[str, NDArray[Any]]:
    """Each column as text, with "" for a blank. Words that differ only in case are one."""
    found = {}
    for name, at in positions.items():
        spelt: dict[str, str] = {}
        words = {}
        for cell in dict.fromkeys(table.cells[at]):
            plain = tidy(cell).lower()
            words[cell] = "" if plain in MISSING else spelt.setdefault(plain, tidy(cell))
        if name == own_name("sex"):
            words = {cell: word and _sex(word) for cell, word in words.items()}
        found[name] = np.array(list(map(words.__getitem__, table.cells[at])), dtype=object)
    return found


def _sex(word: str) -> str:
    return "unknown" if key(word) in ("u", "unk", "") else _SEXES.get(key(word), word.lower())
