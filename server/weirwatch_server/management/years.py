"""A site's or a river's runs over the years: ours, and the figures from outside beside them."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.species import run_name
from weirwatch_server.estimate.counter.goal import Goal
from weirwatch_server.estimate.counter.result import Ledger, Timing
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.management.outlook import is_complete
from weirwatch_server.management.outside_figures import figures_of
from weirwatch_server.management.settings import goal_of, management_of
from weirwatch_server.management.wording import verdict
from weirwatch_server.seasons.estimates.published import published
from weirwatch_server.store.models import River, Season, Site
from weirwatch_server.store.models.reporting import OutsideFigure


@dataclass(frozen=True)
class Outside:
    """A figure of record from outside. `difference` is our estimate less it, in fish."""

    id: int
    method: str
    source: str
    whole_river: bool
    estimate: float
    low: float | None
    high: float | None
    difference: float | None


@dataclass(frozen=True)
class Year:
    """One season, or a year that has only figures from outside. Amounts are in fish.

    Attributes:
        status: `so far` where counting has not reached the end of the run.
        version: The final version's number, and `version_id` its id.
        against_goal: `below`, `met`, `within` or `above`, once the run is complete.
        all_runs: The names of the `splits` that are of all the season's fish, and not only of
            the one run that it stands for.
        ledger: Of all runs together.
    """

    year: int
    season_id: int | None = None
    season: str = ""
    status: Literal["final", "preliminary", "so far", "no estimate"] = "no estimate"
    version: int | None = None
    version_id: int | None = None
    escapement: Interval | None = None
    level: float | None = None
    counted_to: dt.date | None = None
    goal: Goal | None = None
    against_goal: str = ""
    timing: list[Timing] = field(default_factory=list)
    splits: dict[str, dict[str, Interval]] = field(default_factory=dict)
    all_runs: list[str] = field(default_factory=list)
    ledger: Ledger | None = None
    outside: list[Outside] = field(default_factory=list)


@dataclass(frozen=True)
class RunRecord:
    """The years, oldest first, of one species and run at one site, or with no site the river."""

    site: str
    site_id: int | None
    species: str
    run: str
    years: list[Year] = field(default_factory=list)


def _year(db: Session, season: Season) -> Year:
    found, goal = published(db, season), goal_of(management_of(db, season))
    if found.own is None or found.whole is None:
        return Year(season.brood_year, season.id, season.name, goal=goal)
    own, whole, version = found.own.result, found.whole.result, found.version
    complete = is_complete(found, found.own)
    return Year(
        *(season.brood_year, season.id, season.name),
        status="final" if version else "preliminary" if complete else "so far",
        version=version.number if version else None,
        version_id=version.id if version else None,
        escapement=Interval(own.estimate, own.se, own.low, own.high),
        level=own.level,
        counted_to=own.end,
        goal=goal,
        against_goal=verdict(own.estimate, goal) if goal and complete else "",
        timing=own.timing if complete or not own.forecast else [],
        splits=whole.splits | own.splits,
        all_runs=[name for name in whole.splits if name not in own.splits],
        ledger=whole.ledger,
    )


def _set_beside(record: RunRecord, figure: OutsideFigure) -> None:
    if not any(one.year == figure.year for one in record.years):
        record.years.append(Year(figure.year))
    for one in record.years:
        if one.year == figure.year:
            fish = one.escapement
            ours = round(fish.estimate) - round(figure.estimate) if fish else None
            said = (figure.id, figure.method, figure.source, figure.site_id is None)
            one.outside.append(Outside(*said, figure.estimate, figure.low, figure.high, ours))


def run_records(db: Session, place: River | Site) -> list[RunRecord]:
    """A record for each site, species and run. Sites are never added up: they may share fish.

    A figure of the whole river stands beside every site's record of the same fish.
    """
    river = place if isinstance(place, River) else place.river
    sites = {site.id: site.name for site in river.sites if place in (river, site)}
    records: dict[tuple[int | None, str, str], RunRecord] = {}

    def record_of(one: Season | OutsideFigure) -> RunRecord:
        name = "" if one.site_id is None else sites[one.site_id]
        blank = RunRecord(name, one.site_id, one.species, one.run)
        return records.setdefault((one.site_id, one.species, run_name(one.run)), blank)

    for season in db.scalars(
        select(Season).where(Season.site_id.in_(sites)).order_by(Season.start)
    ):
        record_of(season).years.append(_year(db, season))
    figures = db.scalars(figures_of(river.id).order_by(OutsideFigure.id)).all()
    for figure in figures:
        if figure.site_id in sites:
            _set_beside(record_of(figure), figure)
    for figure in figures:
        if figure.site_id is None:
            fish = (figure.species, run_name(figure.run))
            same = [record for key, record in records.items() if key[1:] == fish]
            for record in same or [record_of(figure)] * (place is river):
                _set_beside(record, figure)
    for record in records.values():
        record.years.sort(key=lambda one: one.year)
    found = [record for record in records.values() if record.years]
    return sorted(found, key=lambda record: (record.species, run_name(record.run), record.site))
