"""Yearly figures from one table, or from several that are joined by year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final, Literal, get_args

import numpy as np

from weirwatch.errors import InputError
from weirwatch.tables import Column, Table, TableError, TableFile, has_columns, key, read_table
from weirwatch_server.estimate.lifestage import Form, Years
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.field_words import read_numbers

Scale = Literal["auto", "count", "share", "percent"]
YEAR: Final = Column(
    "year",
    aliases=("brood_year", "by", "run_year", "return_year", "spawn_year", "season", "water_year"),
    required=False,
)
_PERCENT: Final = re.compile(r"%|percent|pct", re.IGNORECASE)


@dataclass(frozen=True)
class _Series:
    name: str  # as the file spells it
    table: Table
    values: list[float | None]


def read_years(
    files: Sequence[TableFile],
    response: str,
    predictors: Sequence[str],
    *,
    per: str | None = None,
    scale: Scale = "auto",
    lag: int = 0,
    where: Sequence[str] = (),
) -> Years:
    """Each column comes from the first file that has it.

    `per` divides the response, as eggs do fry. With a `lag`, the response is that many years later
    than the rest. `where` holds filters such as `stream=Battle Creek`.
    """
    names = [response, *predictors, *filter(None, [per])]
    if len({key(name) for name in (response, *predictors)}) <= len(predictors):
        raise InputError("the response and each predictor must be different columns")
    if not all(map(key, names)):
        raise InputError("a column's name needs a letter or a digit")
    filters = _filters(where)
    warnings: list[str] = []
    series = _read_series(files, names, list(filters), warnings)
    tables = list({id(one.table): one.table for one in series}.values())
    for name in filters:
        if not any(table.has(f"where {name}") for table in tables):
            raise InputError(f"no table has a column {name!r} to choose rows by")
    joined = len(tables) > 1 or lag != 0
    rows = {id(table): _rows(table, filters, joined, warnings) for table in tables}
    by_year = [{year: s.values[at] for year, at in rows[id(s.table)].items()} for s in series]
    if lag:
        by_year[0] = {str(int(year) - lag): value for year, value in by_year[0].items()}
    if per:
        below = by_year.pop()
        by_year[0] = {
            year: value / under
            for year, value in by_year[0].items()
            if value is not None and (under := below.get(year))
        }
    every = list(dict.fromkeys(year for values in by_year for year in values))
    labels = [year for year in every if all(values.get(year) is not None for values in by_year)]
    if missing := sorted(set(every) - set(labels)):
        warnings.append(f"Left out for want of a value: {some(missing)}.")
    found = np.array([[values[year] for year in labels] for values in by_year], dtype=float)
    title = f"{series[0].name} / {series[-1].name}" if per else series[0].name
    y, share = _scaled(found[0], title, scale, warnings)
    spelt = [one.name for one in series[1 : 1 + len(predictors)]]
    return Years(title, spelt, labels, y, found[1:].T, share, warnings)


def read_forms(names: Sequence[str]) -> list[Form]:
    known: dict[str, Form] = {key(form): form for form in get_args(Form)}
    if unknown := [name for name in names if key(name) not in known]:
        raise InputError(f"there is no form {unknown[0]!r}, only {', '.join(known.values())}")
    return [known[key(name)] for name in names]


def read_points(texts: Sequence[str]) -> list[list[float]]:
    """Where to predict: `300`, or `300:12.5` for two predictors."""
    try:
        return [[float(part) for part in text.split(":")] for text in texts]
    except ValueError:
        raise InputError("predict at a plain number, such as 1200, or 1200:12.5 for two") from None


def _filters(where: Sequence[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in where]
    if not all(key(name) and value.strip() for name, _, value in pairs):
        raise InputError("a choice of rows is a column and a value, such as stream=Battle Creek")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _read_series(
    files: Sequence[TableFile], names: Sequence[str], filters: Sequence[str], warnings: list[str]
) -> list[_Series]:
    left = {key(name): Column(f"value {key(name)}", heading=name, blank=True) for name in names}
    found: dict[str, _Series] = {}
    for file in files:
        held = {k: c for k, c in left.items() if len(files) == 1 or has_columns(file, [c])}
        if not held:
            warnings.append(f"{file.name} is not used: it has none of the columns still wanted.")
            continue
        chosen = [Column(f"where {name}", heading=name, required=False) for name in filters]
        table = read_table(file, [*held.values(), YEAR, *chosen])
        warnings += table.warnings
        # The year may be a predictor too, as in a trend.
        taken = {key(table.header[at]): at for at in table.positions.values()}
        if not table.has("year"):
            table.read(
                [(taken[key(name)], YEAR) for name in YEAR.headings if key(name) in taken][:1]
            )
        places = [(table.positions[column.name], column) for column in held.values()]
        for position, column in places:
            read_numbers(table, position, column)  # as yet only to clear words such as Unk
        # Together, so that one column's decimal mark settles another's 1,234.
        table.read([(position, replace(column, kind="number")) for position, column in places])
        for name, column in held.items():
            position = table.positions[column.name]
            values = _one_unit(table, column.name, warnings)
            found[name] = _Series(" ".join(table.header[position].split()), table, values)
            del left[name]
    if left:
        wanted = some(repr(column.heading) for column in left.values())
        raise InputError(f"no column {wanted} in {some(file.name for file in files)}")
    return [found[key(name)] for name in names]


def _one_unit(table: Table, name: str, warnings: list[str]) -> list[float | None]:
    """The reader makes 76% into 0.76, which is wrong among bare numbers that are per cent too."""
    signed = [cell.strip().endswith("%") for cell in table.written(name)]
    values: list[float | None] = table[name]
    bare = [value for value, sign in zip(values, signed, strict=True) if value and not sign]
    if not any(signed) or max(bare, default=0) <= 1:
        return values
    heading = table.header[table.positions[name]]
    warnings.append(
        f"{table.name}: only some of {heading!r} has a % sign; all is read as per cent."
    )
    table.header[table.positions[name]] += "" if _PERCENT.search(heading) else " (%)"
    return [v * 100 if v and sign else v for v, sign in zip(values, signed, strict=True)]


def _rows(
    table: Table, filters: dict[str, str], joined: bool, warnings: list[str]
) -> dict[str, int]:
    """The chosen rows by their years, or by their places where years do not tell them apart."""
    rows = list(range(len(table)))
    for name, wanted in filters.items():
        if table.has(f"where {name}"):
            cells = table[f"where {name}"]
            if not (rows := [at for at in rows if key(cells[at] or "") == key(wanted)]):
                held = some(sorted(set(filter(None, cells))))
                raise TableError(table.name, f"no row has {name} {wanted!r}, only {held}")
    if not table.has("year"):
        if joined:
            raise TableError(table.name, "it needs a column year, to match its rows with others")
        return {f"row {table.lines[at]}": at for at in rows}
    years = {at: re.match(r"(?:BY ?)?(\d{4})(?!\d)", table["year"][at] or "") for at in rows}
    if any(years.values()) and (odd := [at for at in rows if not years[at]]):
        # A mean or total under the years would count as one more of them.
        places = some(table.lines[at] for at in odd)
        warnings.append(
            f"{table.name}: left out {counted(len(odd), 'row')} with no year: {places}."
        )
        rows = [at for at in rows if years[at]]
    by_year: dict[str, int] = {}
    for at in rows:
        year = match[1] if (match := years[at]) else None
        if year is None and joined:
            raise table.error(at, "a year of four digits is needed here", "year")
        if year in by_year and joined:
            raise table.error(at, f"{year} comes twice; choose rows with --where", "year")
        if year in by_year:
            warnings.append(f"{table.name}: {year} comes twice; each row counts as a year.")
        if year is None or year in by_year:
            return {f"row {table.lines[at]}": at for at in rows}
        by_year[year] = at
    return by_year


def _scaled(y: Floats, title: str, scale: Scale, warnings: list[str]) -> tuple[Floats, bool]:
    """The response, and whether it is a share."""
    if scale == "auto" and len(y) and y.min() >= 0:
        if y.max() <= 1:
            scale = "share"
        elif y.max() <= 100 and _PERCENT.search(title):
            scale = "percent"
            warnings.append(f"{title} is read as per cent, and modelled as a share from 0 to 1.")
    return y / 100 if scale == "percent" else y, scale in ("share", "percent")
