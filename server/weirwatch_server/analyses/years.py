"""All that the server knows of a river, as a row for each brood year."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.reconciling.brood import brood_years, find_brood, reconcile_brood
from weirwatch_server.seasons.estimates.summaries import Numbers, summaries
from weirwatch_server.seasons.tables.conditions import daily_conditions
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.models import River, Season, Site
from weirwatch_server.store.models.analyses import Analysis


def counter_results(db: Session, river_id: int) -> list[tuple[Season, Numbers]]:
    """The seasons that have a number: the final one, or else the latest."""
    query = select(Season).join(Site).where(Site.river_id == river_id).order_by(Season.start)
    found = summaries(db, db.scalars(query).all())
    return [(one.season, one.numbers) for one in found if one.numbers]


def _mean_flow(db: Session, site: Site, first: date, last: date) -> float | None:
    """Of a span that was gauged on at least half of its days."""
    days = daily_conditions(db, site, first, last)
    flow = days["flow_cfs"].dropna() if "flow_cfs" in days else ()
    return sum(flow) / len(flow) if len(flow) > (last - first).days / 2 else None


def _figures(db: Session, river_id: int) -> Iterator[tuple[str, str, int, Any]]:
    """Column, series, year and value."""
    for season, numbers in counter_results(db, river_id):
        site, year, series = season.site, season.brood_year, _series(season)
        rearing = date(year + 1, 1, 1), date(year + 1, 6, 30)
        yield "adults", series, year, numbers.estimate
        yield "spawning_flow_cfs", series, year, _mean_flow(db, site, season.start, season.end)
        yield "rearing_flow_cfs", series, year, _mean_flow(db, site, *rearing)
    for analysis in current_analyses(db, river_id):
        for column, value in _of_analysis(analysis).items():
            yield column, analysis.name, analysis.year, value
    river = db.get_one(River, river_id)
    for year in brood_years(db, river):
        brood = find_brood(db, river, year)
        if (whole := reconcile_brood(db, river, brood).result) is None:
            continue
        series = _series(brood.season) if brood.season else ""
        yield "spawners", series, year, whole.estimate
        if whole.juveniles:
            yield "females", series, year, whole.juveniles.females.estimate
            yield "eggs", series, year, whole.juveniles.eggs.estimate


def _series(season: Season) -> str:
    return " ".join(filter(None, (season.site.name, season.species, season.run)))


def _of_analysis(analysis: Analysis) -> dict[str, float | None]:
    if analysis.kind not in ("carcass", "harvest", "hatchery", "trap") or not analysis.result:
        return {}
    result = analysis.result
    if analysis.kind == "hatchery":
        return {"hatchery_share": result["share"]["estimate"]}
    if analysis.kind != "trap":
        fish = result.get("rounded_up") or result["estimate"]
        return {"carcasses" if analysis.kind == "carcass" else "harvest": fish}
    # Crews have several words for fry, such as button-up fry.
    fry = [one["estimate"] for name, one in result.get("life_stages", {}).items() if "fry" in name]
    return {"juveniles": result.get("estimate"), "fry": sum(fry) if fry else None}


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
