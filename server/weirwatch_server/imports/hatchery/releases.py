"""Releases: a plain table, or the release records of the Regional Mark Information System."""

import re
from collections.abc import Collection
from typing import Any, Final

from weirwatch.tables import Column, TableError, TableFile, has_columns, read_table
from weirwatch_server.estimate.hatchery import Release
from weirwatch_server.imports.field_words import identifier

CODE_NAMES: Final = ("tag_code_or_release_id", "cwt_code", "cwt", "code")


def _count(name: str, *aliases: str, required: bool = False) -> Column:
    return Column(name, "integer", aliases, required=required, blank=True, minimum=0)


_COMMON: Final = (
    Column("tag_code", aliases=CODE_NAMES),
    Column("brood_year", "integer", ("by",), minimum=1950, maximum=2200),
    Column(
        "hatchery", aliases=("hatchery_location_name", "hatchery_location_code"), required=False
    ),
    Column("group", aliases=("release_group",), required=False),
)
PLAIN: Final = (
    *_COMMON,
    _count("tagged", "marked", "number_tagged", required=True),
    _count("released", "total_released", "number_released", required=True),
    _count("clipped"),
    Column("shed_rate", "number", required=False, minimum=0, maximum=0.9),
)
_MARKS: Final = ("cwt_1st_mark", "cwt_2nd_mark", "non_cwt_1st_mark", "non_cwt_2nd_mark")
RMIS: Final = (
    *_COMMON,
    *(Column(mark, required="1st" in mark, blank=True) for mark in _MARKS),
    *(_count(f"{mark}_count", required="1st" in mark) for mark in _MARKS),
)


def tag_code(cell: str) -> str:
    """The same for 06-12-34, 061234, and the 61234 that a spreadsheet makes of it."""
    code = identifier(re.sub(r"(?<=\w)[-/ ](?=\w\w(?:[-/ ]|$))", "", cell))
    return code.zfill(6) if code.isdigit() else code


def read_releases(
    file: TableFile, recovered: Collection[str], warnings: list[str]
) -> dict[str, Release]:
    """A fault matters only in a release that was recovered: a download holds thousands."""
    rmis = has_columns(file, RMIS)
    table = read_table(file, RMIS if rmis else PLAIN, sheet="releases")
    warnings += table.warnings
    releases: dict[str, Release] = {}
    for at, row in enumerate(table.rows()):
        code = tag_code(row["tag_code"])
        try:
            release = _release(code, row, *(_by_marks(row) if rmis else _by_totals(row)))
            if releases.setdefault(code, release) != release:
                raise ValueError("is on an earlier row too, with other numbers; add them up")
        except ValueError as error:
            if code in recovered:
                raise table.error(at, f"tag code {code} {error}") from None
    if not releases:
        raise TableError(table.name, "it holds no release of clipped and tagged fish")
    return releases


def _by_totals(row: dict[str, Any]) -> tuple[float, float, float]:
    if row["released"] is None or row["tagged"] is None:
        raise ValueError("needs the numbers released and tagged")
    clipped = row["tagged"] if row["clipped"] is None else row["clipped"]
    return row["released"], row["tagged"] * (1 - (row["shed_rate"] or 0)), clipped


def _by_marks(row: dict[str, Any]) -> tuple[float, float, float]:
    """Mark codes from 5000 to 5999 have an adipose clip. The counts already allow for shedding."""
    counts = [row[f"{mark}_count"] or 0 for mark in _MARKS]
    clipped = [
        count * bool(re.fullmatch(r"5\d{3}", identifier(row[mark] or "0")))
        for mark, count in zip(_MARKS, counts, strict=True)
    ]
    return sum(counts), sum(clipped[:2]), sum(clipped)


def _release(
    code: str, row: dict[str, Any], released: float, tagged: float, clipped: float
) -> Release:
    if not tagged:
        raise ValueError("has no fish that were both clipped and tagged")
    if not tagged <= clipped <= released:
        raise ValueError(
            f"has {tagged:,.0f} tagged, {clipped:,.0f} clipped and {released:,.0f} released, "
            "and none can be more than the next"
        )
    names = [" ".join((row[name] or "").split()) for name in ("hatchery", "group")]
    return Release(code, row["brood_year"], released, tagged, clipped, *names)
