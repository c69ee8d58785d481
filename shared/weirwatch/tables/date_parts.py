"""Puts together a date that is split over columns, or written without its year."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import Final

from weirwatch.tables import dates
from weirwatch.tables.columns import MISSING, key, tidy
from weirwatch.tables.file import Problem, TableFile, quoted
from weirwatch.tables.header import DAY_OF_YEAR_KEYS, MONTH_KEYS, YEAR_KEYS
from weirwatch.tables.mapping import UNANSWERED
from weirwatch.tables.questions import Choice, MappingNeededError
from weirwatch.tables.table import Table

YEAR_IN_TEXT: Final = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_WHOLE: Final = re.compile(r"(\d{1,4})(?:[.,]0+)?")


def _part(table: Table, file: TableFile, name: str, keys: Sequence[str]) -> list[str] | None:
    """The cells that give each row's year or month, by the mapping or by their heading."""
    places = (table.find(heading) for heading in file.mapping.headings_of(name) or keys)
    if (at := next((at for at in places if at is not None), None)) is None:
        constant = file.mapping.constants.get(name)
        return None if constant is None else [constant] * len(table)
    table.parts[name] = at
    plain = {cell: _whole(tidy(cell)) for cell in set(table.cells[at])}
    return list(map(plain.__getitem__, table.cells[at]))


def _whole(cell: str) -> str:
    number = _WHOLE.fullmatch(re.sub(r"^(\d)[,. ](\d{3})$", r"\1\2", cell))
    return number[1] if number else cell


def _years(table: Table, file: TableFile, position: int, example: str) -> list[str]:
    years = _part(table, file, "year", YEAR_KEYS)
    if years is not None and UNANSWERED not in years[:1]:
        return years
    for place, text in (("title", f"{table.title} {table.above}"), ("name", file.name)):
        if years is None and len(named := set(YEAR_IN_TEXT.findall(text))) == 1:
            year = named.pop()
            table.warnings.append(f"{table.name}: its dates have no year; its {place} gives {year}")
            return [year] * len(table)
    cause = f"{quoted(example)} has no year, and nothing in the file gives one"
    line = table.lines[table.cells[position].index(example)]
    raise MappingNeededError(
        file,
        [Problem(cause, line, table.header[position])],
        name=table.name,
        header=table.headings,
        choices=[Choice("The year of the first row", {"constants": {"year": UNANSWERED}})],
    )


@cache
def _from_day_of_year(year: str, day: str) -> str:
    if not (year.isdecimal() and day.isdecimal() and int(year) in dates.YEARS):
        return "" if day.lower() in MISSING else f"day {day} of {year}"
    if not 1 <= int(day) <= 365 + calendar.isleap(int(year)):
        return f"day {day} of {year}"
    return (date(int(year), 1, 1) + timedelta(days=int(day) - 1)).isoformat()


def _from_parts(year: str, month: str, day: str) -> str:
    if day.lower() in MISSING:
        return ""
    name = calendar.month_abbr[int(month)] if month.isdecimal() and 0 < int(month) < 13 else month
    return f"{day} {name} {year}"


def complete_dates(table: Table, file: TableFile, position: int) -> None:
    """Rewrites the column's cells as whole dates, if they are only parts of dates."""
    cells = table.cells[position]
    sample = [cell for cell in cells[:50] + cells[-50:] if tidy(cell).lower() not in MISSING]
    sample = sample or [cell for cell in set(cells) if tidy(cell).lower() not in MISSING]
    if not sample:
        return
    numbered = all(re.fullmatch(r"\d{1,3}", _whole(tidy(cell))) for cell in sample)
    mapped = [key(heading) for heading in file.mapping.headings_of("day_of_year")]
    if numbered and key(table.header[position]) in (*DAY_OF_YEAR_KEYS, *mapped):
        years, days = _years(table, file, position, sample[0]), map(_whole, map(tidy, cells))
        table.cells[position] = list(map(_from_day_of_year, years, days))
        _from_day_of_year.cache_clear()
    elif numbered and (months := _part(table, file, "month", MONTH_KEYS)):
        years, days = _years(table, file, position, sample[0]), map(_whole, map(tidy, cells))
        table.cells[position] = list(map(cache(_from_parts), years, months, days))
    elif example := next((cell for cell in sample if dates.lacks_year(cell)), None):
        years = _after_new_year(table, cells, _years(table, file, position, example))
        table.cells[position] = list(map(cache(dates.with_year), cells, years))
    elif any(key(name) in YEAR_KEYS for name in table.header):
        _replace_dummy_year(table, file, position)


def _after_new_year(table: Table, cells: list[str], years: list[str]) -> list[str]:
    """A season that runs from autumn into January may carry one year throughout."""
    leap = {cell: dates.with_year(cell, "2000") for cell in set(cells)}
    order = table.spelling.date_order
    orders = [order] if order else dates.orders_shown(leap.values())
    month = {cell: dates.month_of(whole, orders) for cell, whole in leap.items()}
    first: dict[str, int] = {}
    last: dict[str, int] = {}
    wraps = set()
    for cell, year in zip(cells, years, strict=True):
        if now := month[cell]:
            first.setdefault(year, now)
            if last.get(year, 0) >= 11 and now <= 2 and now < first[year] and year.isdecimal():
                wraps.add(year)
            last[year] = now
    if not wraps:
        return years
    table.warnings.append(f"{table.name}: days after December are taken to be in the next year")
    return [
        str(int(year) + 1) if year in wraps and month[cell] < first[year] else year
        for cell, year in zip(cells, years, strict=True)
    ]


def _replace_dummy_year(table: Table, file: TableFile, position: int) -> None:
    """A spreadsheet turns `1-Jul` into a date of the year in which it was typed."""
    at = next(at for at, name in enumerate(table.header) if key(name) in YEAR_KEYS)
    stated = {year for year in map(_whole, set(table.cells[at])) if YEAR_IN_TEXT.fullmatch(year)}
    if len(stated) < 3:  # two years may be one season's brood years
        return
    cells = table.cells[position]
    written = {found[0] for cell in set(cells) if (found := YEAR_IN_TEXT.search(cell))}
    if len(written) == 1 and (years := _part(table, file, "year", YEAR_KEYS)):
        dummy = written.pop()
        table.cells[position] = [c.replace(dummy, y, 1) for c, y in zip(cells, years, strict=True)]
        table.warnings.append(
            f"{table.name}: every date is in {dummy}, so each takes its year from the column "
            f"{quoted(table.header[at])}"
        )
