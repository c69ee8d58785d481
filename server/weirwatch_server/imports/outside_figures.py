"""A table of figures of record from outside, with a row for each year."""

from typing import Any, Final

from weirwatch.tables import Column, TableError, TableFile, read_table

MAX_ROWS: Final = 2_000
_FISH: Final[dict[str, Any]] = {"minimum": 0, "maximum": 1e9}
_COLUMNS: Final = (
    Column("year", "integer", ("brood_year", "return_year"), minimum=1800, maximum=2200),
    Column("estimate", "number", ("escapement", "count", "total", "fish"), blank=True, **_FISH),
    Column("low", "number", ("lower", "lcl"), required=False, **_FISH),
    Column("high", "number", ("upper", "ucl"), required=False, **_FISH),
    Column("method", required=False),
    Column("source", required=False),
    Column("species", required=False),
    Column("run", required=False),
)


def _one_line(cell: Any) -> Any:
    return " ".join(cell.split()) if isinstance(cell, str) else cell


def read_outside_figures(file: TableFile) -> list[dict[str, Any]]:
    """Each row's cells that are not blank, by column. A year with no figure is left out."""
    table = read_table(file, _COLUMNS)
    if len(table) > MAX_ROWS:
        raise TableError(table.name, f"it is over the limit of {MAX_ROWS:,} rows")
    rows = [
        {name: _one_line(cell) for name, cell in row.items() if cell not in (None, "")}
        for row in table.rows()
    ]
    if not (rows := [row for row in rows if "estimate" in row]):
        raise TableError(table.name, "it holds no figure")
    return rows
