"""Tables with a row for each year: redds, and the survival of other broods."""

from typing import Final

from weirwatch.tables import Column, TableError, TableFile, read_table

_YEAR: Final = Column("year", "integer", ("brood_year",), minimum=1900, maximum=2200)
_REDDS: Final = (
    Column("year", "integer", ("brood_year",), required=False, minimum=1900, maximum=2200),
    Column("date", "date", ("survey_date",), required=False),
    Column(
        "redds",
        "integer",
        ("total_annual_redd_count", "redd_count", "new_redds", "count"),
        blank=True,
        minimum=0,
        maximum=1e7,
    ),
    Column("reaches", "integer", ("number_reaches_surveyed",), required=False, minimum=0),
)
_SURVIVAL: Final = (
    _YEAR,
    Column("survival", "number", ("egg_to_fry_survival",), blank=True, minimum=0, maximum=1),
)


def read_redds(file: TableFile, year: int | None, warnings: list[str]) -> float | None:
    """The year's redds. Its rows add up, so each must hold only new redds."""
    table = read_table(file, _REDDS)
    warnings += table.warnings
    years = [
        own or (day and day.year) for own, day in zip(table["year"], table["date"], strict=True)
    ]
    days = [day for day in table["date"] if day]
    if not table.has("year") and days and (max(days) - min(days)).days < 300:
        years = [min(days).year] * len(table)  # one season, which may run past New Year
    if any(years) and None in years:
        raise table.error(years.index(None), "this row has no year or date")
    if year is None and len(set(years)) > 1:
        raise TableError(table.name, "it holds several years; choose one with --year")
    rows = [
        at
        for at, own in enumerate(years)
        if (year is None or own in (None, year)) and table["redds"][at] is not None
    ]
    if not rows:
        warnings.append(f"{table.name} has no redd count for {year or 'any year'}.")
        return None
    walked, most = table["reaches"][rows[0]], max(filter(None, table["reaches"]), default=0)
    if walked is not None and walked < most:
        warnings.append(
            f"{table.name}: {walked} of {most} reaches were surveyed, so redds are a floor."
        )
    return float(sum(table["redds"][at] for at in rows))


def read_survival(file: TableFile, warnings: list[str]) -> dict[int, float]:
    table = read_table(file, _SURVIVAL)
    warnings += table.warnings
    found: dict[int, float] = {}
    for at, (year, share) in enumerate(zip(table["year"], table["survival"], strict=True)):
        if year in found:
            raise table.error(at, f"{year} comes twice", "year")
        if share is not None:
            found[year] = share
    return found
