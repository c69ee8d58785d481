"""The number that stands for each of many seasons: the final one, or else the latest."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.report.spreadsheets import Sheet
from weirwatch_server.store.models import Season, Site
from weirwatch_server.store.models.seasons import FinalVersion, LatestEstimate


@dataclass(frozen=True)
class SeasonSummary:
    season: Season
    latest: LatestEstimate | None
    final: FinalVersion | None

    @property
    def numbers(self) -> LatestEstimate | FinalVersion | None:
        row = self.final or self.latest
        return row if row and row.estimate is not None else None

    @property
    def changed_since_final(self) -> bool:
        if not (self.final and self.latest and self.latest.computed_at and self.final.computed_at):
            return False
        newer = self.latest.checked_at > self.final.computed_at
        return newer and self.final.digest != self.latest.digest


def standings(db: Session, seasons: Sequence[Season]) -> list[SeasonSummary]:
    ids = [season.id for season in seasons]
    estimates = select(LatestEstimate).where(LatestEstimate.season_id.in_(ids))
    latest = {row.season_id: row for row in db.scalars(estimates)}
    versions = select(FinalVersion).filter_by(state="final").where(FinalVersion.season_id.in_(ids))
    final = {row.season_id: row for row in db.scalars(versions.order_by(FinalVersion.number))}
    return [
        SeasonSummary(season, latest.get(season.id), final.get(season.id)) for season in seasons
    ]


def grandtab(db: Session, season: Season) -> Sheet:
    """A row for each year and a column for each site of the river, for the season's own run.

    There is no total, since two sites on one river may count the same fish.
    """
    query = select(Season).join(Site).where(Site.river_id == season.site.river_id)
    query = query.where(Season.species == season.species, Season.run == season.run)
    seasons = db.scalars(query.order_by(Season.start, Site.name)).all()
    sites = sorted({other.site.name for other in seasons})
    years: dict[tuple[int, int], dict[str, SeasonSummary]] = defaultdict(dict)
    turns: Counter[tuple[int, int]] = Counter()
    for standing in standings(db, seasons):
        own = standing.season
        turns[own.site_id, own.start.year] += 1
        years[own.start.year, turns[own.site_id, own.start.year]][own.site.name] = standing
    rows = []
    for (year, _), by_site in sorted(years.items()):
        numbers = {name: s.numbers.estimate for name, s in by_site.items() if s.numbers}
        fish = [None if (n := numbers.get(name)) is None else round(n) for name in sites]
        status = "final" if all(s.final for s in by_site.values()) else "preliminary"
        rows.append([year, *fish, season.species, season.run, status, season.simulated])
    return ["YEAR", *sites, "Species", "Run", "Status", "Simulated"], rows
