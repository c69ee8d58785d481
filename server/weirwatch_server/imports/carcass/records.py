"""Field records: a row for each carcass handled."""

from collections import Counter
from dataclasses import replace
from datetime import date

from weirwatch.species import is_run, is_species, run_name
from weirwatch.tables import Column, Table, TableError, TableFile, key, read_table
from weirwatch_server.estimate.carcass.records import Record
from weirwatch_server.estimate.season_years import quiet_day, season_of
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.carcass import periods, specimens
from weirwatch_server.imports.field_words import (
    NOT_RECORDED,
    distinct,
    identifier,
    recorded,
)

LONGEST_SEASON_DAYS = 300
_CHOPPED = ("chopped", "chop", "removed", "recapture chopped", "recaptured and chopped")
_PUT_BACK = ("not chopped", "unchopped", "tagged", "released", "returned", "put back", "recaptured")
_DISPOSITIONS = (
    dict.fromkeys(_CHOPPED, True)
    | dict.fromkeys(_PUT_BACK, False)
    | dict.fromkeys(("unknown", "not recorded"))
)
COLUMNS = (
    periods.DATE,
    replace(periods.PERIOD, required=False),
    Column("tag", aliases=specimens.TAG_NAMES, required=False),
    Column("disposition", aliases=("fate", "action"), required=False, choices=_DISPOSITIONS),
    Column("chopped", "flag", required=False),
    Column("recapture", "flag", ("recaptured",), required=False),
    Column("count", "integer", ("n", "number"), required=False, minimum=0, maximum=100_000),
    Column("species", aliases=("common_name",), required=False),
    Column("run", required=False),
    Column("year", "integer", ("brood_year",), required=False),
    Column("stream", aliases=("river", "creek"), required=False),
    Column("reach", aliases=("section",), required=False),
    *specimens.COLUMNS,
)


def read_records(
    file: TableFile, *, year: int | None = None, species: str = "chinook", run: str | None = None
) -> tuple[list[Record], list[str]]:
    """The records of one season, species and run, with warnings."""
    table = read_table(file, COLUMNS)
    if len(table.positions.keys() - {"date", "count", "year", "run", "stream"}) < 1:
        raise TableError(
            table.name, "it has no column that describes a carcass, such as tag or sex"
        )
    warnings = list(table.warnings)
    fish = specimens.read_specimens(table, warnings)
    rows = [at for at, name in enumerate(table["species"]) if not name or is_species(name, species)]
    if len(rows) < len(table):
        warnings.append(
            f"{table.name}: left out {counted(len(table) - len(rows), 'row')} not of {species}."
        )
    rows = _of_run(table, _of_season(table, rows, year), run, warnings)
    if not rows:
        raise TableError(
            table.name, f"it holds no record of {run or ''} {species}".replace("  ", " ")
        )
    if len(streams := distinct(table["stream"][at] for at in rows)) > 1:
        warnings.append(
            f"{table.name}: {some(streams)} are taken as one survey; a mapping can keep one's rows."
        )
    fates, counts = table["disposition" if table.has("disposition") else "chopped"], table["count"]
    records = [
        Record(
            date=table["date"][at],
            period=table["period"][at],
            tag=None if counts[at] == 0 else tag_of(table["tag"][at]),
            chopped=fates[at],
            specimen=replace(fish[at], count=1 if counts[at] is None else counts[at]),
            reach=recorded(identifier(table["reach"][at] or "")),
            recapture=table["recapture"][at],
        )
        for at in rows
    ]
    if unsaid := sum(record.chopped is None for record in records if record.tag):
        some_records = counted(unsaid, "tagged record")
        warnings.append(f"{table.name}: {some_records} with no disposition, taken as put back.")
    return records, warnings


def tag_of(cell: str | None) -> str | None:
    """The tag in its one spelling, or None if the cell says that there was none."""
    untagged = cell is None or key(cell) in NOT_RECORDED | {"notag", "untagged"}
    return None if cell is None or untagged or identifier(cell) == "0" else identifier(cell)


def _of_season(table: Table, rows: list[int], year: int | None) -> list[int]:
    days: list[date] = [table["date"][at] for at in rows]
    # One season that runs past New Year may well have two values in a column of years.
    if not days:
        return rows
    one_season = (max(days) - min(days)).days <= LONGEST_SEASON_DAYS
    if one_season and (year is None or min(days).year - 1 <= year <= max(days).year):
        return rows
    turn = quiet_day(days)
    years = [season_of(day, turn) for day in days]
    stated = [table["year"][at] for at in rows]
    if None not in stated and stated != [day.year for day in days]:
        years = stated
    found = some(f"{one} ({count:,})" for one, count in sorted(Counter(years).items()))
    if year is None and len(set(years)) > 1:
        raise TableError(table.name, f"it holds several seasons: {found}; choose one with --year")
    if year is not None and year not in years:
        raise TableError(table.name, f"it holds no record of {year}, only of {found}")
    return [at for at, one in zip(rows, years, strict=True) if year in (None, one)]


def _of_run(table: Table, rows: list[int], run: str | None, warnings: list[str]) -> list[int]:
    runs = {at: recorded(table["run"][at]) for at in rows}
    if run is None:
        if len(names := sorted(set(map(run_name, distinct(runs.values()))))) > 1:
            warnings.append(f"{table.name}: these runs are taken together: {some(names)}.")
        return rows
    kept = [at for at, name in runs.items() if name is None or is_run(name, run)]
    if table.has("run") and (unnamed := sum(runs[at] is None for at in kept)):
        warnings.append(
            f"{table.name}: {unnamed:,} of the {len(kept):,} carcasses have no run, and were taken "
            f"as {run}. Fish of other runs may be among them."
        )
    return kept
