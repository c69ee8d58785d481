"""All that the server knows of a river, as a row for each brood year."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.analyses import keeping
from weirwatch_server.seasons.conditions import daily_conditions
from weirwatch_server.seasons.standings import standings
from weirwatch_server.store.models import Season, Site
from weirwatch_server.store.models.seasons import FinalVersion, LatestEstimate

# Each column's kind of analysis, and its place in the result.
_FIGURES: Final = {
    "carcasses": ("carcass", "estimate"),
    "spawners": ("reconcile", "estimate"),
    "females": ("reconcile", "juveniles.females.estimate"),
    "eggs": ("reconcile", "juveniles.eggs.estimate"),
    "juveniles": ("trap", "estimate"),
    "fry": ("trap", "life_stages.fry.estimate"),
    "harvest": ("harvest", "estimate"),
    "hatchery_share": ("hatchery", "share.estimate"),
}


def counter_results(
    db: Session, river_id: int
) -> list[tuple[Season, LatestEstimate | FinalVersion]]:
    """The seasons that have a number: the final one, or else the latest."""
    query = select(Season).join(Site).where(Site.river_id == river_id).order_by(Season.start)
    found = standings(db, db.scalars(query).all())
    return [(one.season, one.numbers) for one in found if one.numbers]


def _mean_flow(db: Session, site: Site, first: date, last: date) -> float | None:
    """Of a span that was gauged on at least half of its days."""
    days = daily_conditions(db, site, first, last)
    flow = days["flow_cfs"].dropna() if "flow_cfs" in days else ()
    return sum(flow) / len(flow) if len(flow) > (last - first).days / 2 else None


def _figures(db: Session, river_id: int) -> Iterator[tuple[str, str, int, Any]]:
    """Column, series, year and value."""
    for season, numbers in counter_results(db, river_id):
        site, year = season.site, season.brood_year
        series = " ".join(filter(None, (site.name, season.species, season.run)))
        rearing = date(year + 1, 1, 1), date(year + 1, 6, 30)
        yield "adults", series, year, numbers.estimate
        yield "spawning_flow_cfs", series, year, _mean_flow(db, site, season.start, season.end)
        yield "rearing_flow_cfs", series, year, _mean_flow(db, site, *rearing)
    for analysis in keeping.current_analyses(db, river_id):
        for column, (kind, place) in _FIGURES.items():
            value: Any = analysis.result if analysis.kind == kind else None
            for key in place.split("."):
                value = (value or {}).get(key)
            yield column, analysis.name, analysis.year, value


def stored_years(db: Session, river_id: int) -> tuple[list[str], list[list[Any]]]:
    """Where a river has several sites, runs or traps, a column's name ends with whose it is."""
    columns: dict[str, dict[str, dict[int, float | None]]] = defaultdict(dict)
    for column, series, year, value in _figures(db, river_id):
        if value is not None:
            years = columns[column].setdefault(series, {})
            # Two seasons of one run in a year may overlap or not, so neither stands for it.
            years[year] = None if year in years else round(value, 4 if value < 1 else 2)
    named = {
        column if len(own) == 1 else f"{column} {series}".strip(): years
        for column, own in columns.items()
        for series, years in own.items()
    }
    if not named:
        raise InputError("this river has no stored estimate yet; choose a table")
    every = sorted({year for years in named.values() for year in years})
    return ["year", *named], [[y, *(years.get(y) for years in named.values())] for y in every]
