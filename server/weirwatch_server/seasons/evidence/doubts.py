"""What is asked about before a typed entry is stored, since it may be a slip."""

from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.report.formats import day, days
from weirwatch_server.seasons.evidence.kinds import Kind
from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.models import Season


class DoubtError(InputError):
    """The entry is stored only once its sender confirms it."""


def outside_season(season: Season, on: date, *, nearby_too: bool) -> str | None:
    """Words for a day outside the season. The days beside it count only if `nearby_too`."""
    window = Window.of(season.site, season.start, season.end)
    window = window if nearby_too else Window.around(season)
    if window.first <= on <= window.last:
        return None
    year = next((y for y in {season.start.year, season.end.year} if _within(season, on, y)), None)
    guess = f". Was {year} meant?" if year else "."
    return f"{day(on)} is outside this season, {days(season.start, season.end)}{guess}"


def _within(season: Season, on: date, year: int) -> bool:
    return season.start.timetuple()[:3] <= (year, on.month, on.day) <= season.end.timetuple()[:3]


def already_entered(db: Session, season: Season, kind: Kind, stored: dict[str, Any]) -> str | None:
    """Words for an entry that would be added to an identical one."""
    if kind.by_day:
        return None
    same = {name: value for name, value in stored.items() if name not in ("note", "covariates")}
    query = select(kind.model.id).filter_by(**same, withdrawn_at=None)
    if db.scalar(query.where(kind.belongs_to(season)).limit(1)) is None:
        return None
    return f"An identical {kind.one} is already entered. Is this a second one?"
