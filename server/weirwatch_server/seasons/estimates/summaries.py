"""The number that stands for each of many seasons: the final one, or else the latest."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import NotEstimableError
from weirwatch.species import is_run
from weirwatch_server.report.spreadsheets import Sheet
from weirwatch_server.seasons.estimates.published import split_of
from weirwatch_server.seasons.estimates.versions import stands
from weirwatch_server.store.models import Season, Site
from weirwatch_server.store.models.seasons import FinalVersion, LatestEstimate

Stored = LatestEstimate | FinalVersion


@dataclass(frozen=True)
class Numbers:
    """An escapement in fish, with the limits of its interval at `level`."""

    estimate: float
    low: float
    high: float
    level: float


@dataclass(frozen=True)
class SeasonSummary:
    """A season in a list. `numbers` are of its own run, and from `final` if there is one."""

    season: Season
    latest: LatestEstimate | None
    final: FinalVersion | None
    numbers: Numbers | None

    @property
    def changed_since_final(self) -> bool:
        """Whether the latest estimate has other inputs than the final one, or another result."""
        final, latest = self.final, self.latest
        if not (final and latest and final.computed_at) or latest.checked_at <= final.computed_at:
            return False
        if final.software == latest.software:
            return final.digest != latest.digest
        # Another release writes the same inputs with another digest.
        pairs = [(getattr(final, n), getattr(latest, n)) for n in ("estimate", "low", "high")]
        return any(new is None or round(old) != round(new) for old, new in pairs)


def _run_splits(db: Session, rows: Sequence[Stored]) -> dict[Stored, dict[str, Any]]:
    """Without loading each row's whole result."""
    found: dict[Stored, dict[str, Any]] = {}
    for model in (LatestEstimate, FinalVersion):
        if own := {row.id: row for row in rows if isinstance(row, model)}:
            query = select(model.id, model.outcome[("result", "splits", "run")])
            found |= {own[n]: runs or {} for n, runs in db.execute(query.where(model.id.in_(own)))}
    return found


def _numbers(row: Stored | None, run: str, runs: dict[str, Any]) -> Numbers | None:
    if row is None or row.estimate is None:
        return None
    try:
        name = split_of(run, runs)
    except NotEstimableError:
        return None
    fish = runs[name] if name else {key: getattr(row, key) for key in ("estimate", "low", "high")}
    return Numbers(fish["estimate"], fish["low"], fish["high"], row.level or 0.0)


def version_numbers(db: Session, versions: Sequence[FinalVersion]) -> dict[int, Numbers | None]:
    """By each version's id: its escapement, of the run that it was made for."""
    runs = _run_splits(db, [version for version in versions if version.run])
    return {one.id: _numbers(one, one.run, runs.get(one, {})) for one in versions}


def summaries(db: Session, seasons: Sequence[Season]) -> list[SeasonSummary]:
    """One for each season, in the same order."""
    ids = [season.id for season in seasons]
    estimates = select(LatestEstimate).where(LatestEstimate.season_id.in_(ids))
    latest = {row.season_id: row for row in db.scalars(estimates)}
    versions = select(FinalVersion).join(Season).where(stands(), Season.id.in_(ids))
    final = {row.season_id: row for row in db.scalars(versions.order_by(FinalVersion.number))}
    rows: dict[int, Stored] = {**latest, **final}
    runs = _run_splits(db, [rows[one.id] for one in seasons if one.run and one.id in rows])

    def summary(season: Season) -> SeasonSummary:
        row = rows.get(season.id)
        numbers = _numbers(row, season.run, runs.get(row, {}) if row else {})
        return SeasonSummary(season, latest.get(season.id), final.get(season.id), numbers)

    return [summary(season) for season in seasons]


def grandtab(db: Session, season: Season) -> Sheet:
    """A row for each year and a column for each site of the river, for the season's own run.

    There is no total, since two sites on one river may count the same fish.
    """
    query = select(Season).join(Site).where(Site.river_id == season.site.river_id)
    query = query.where(Season.species == season.species).order_by(Season.start, Site.name)
    seasons = [other for other in db.scalars(query) if is_run(other.run, season.run)]
    sites = sorted({other.site.name for other in seasons})
    years: dict[tuple[int, int], dict[str, SeasonSummary]] = defaultdict(dict)
    turns: Counter[tuple[int, int]] = Counter()
    for summary in summaries(db, seasons):
        own = summary.season
        turns[own.site_id, own.start.year] += 1
        years[own.start.year, turns[own.site_id, own.start.year]][own.site.name] = summary
    rows = []
    for (year, _), by_site in sorted(years.items()):
        numbers = {name: s.numbers.estimate for name, s in by_site.items() if s.numbers}
        fish = [None if (n := numbers.get(name)) is None else round(n) for name in sites]
        status = "final" if all(s.final for s in by_site.values()) else "preliminary"
        rows.append([year, *fish, season.species, season.run, status, season.simulated])
    return ["YEAR", *sites, "Species", "Run", "Status", "Simulated"], rows
