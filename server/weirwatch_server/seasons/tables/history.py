"""A site's earlier seasons of the same fish, as daily counts."""

from datetime import timedelta
from typing import Final

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from weirwatch_server.estimate.counter.evidence.calendar import MAX_YEARS
from weirwatch_server.estimate.counter.evidence.history import whole_day_counts
from weirwatch_server.seasons.evidence.kinds import KINDS
from weirwatch_server.seasons.frames import Window, fetch, joined
from weirwatch_server.seasons.tables.entered import daily_counts, standing
from weirwatch_server.store.models import Outage, Season
from weirwatch_server.store.models.seasons import LatestEstimate

_REACH: Final = timedelta(days=MAX_YEARS * 366)
_UNCORRECTED: Final = {"daily", "history", "conditions", "devices", "outages", "breaches", "redds"}


def same_run(season: Season) -> ColumnElement[bool]:
    at_site = Season.site_id == season.site_id
    return at_site & (Season.species == season.species) & (Season.run == season.run)


def _estimated(db: Session, season: Season) -> pd.DataFrame:
    """A filled day is a model's guess, and so no evidence of when fish run.

    Daily counts that nothing corrects speak for themselves, as in a file of several years.
    """
    query = (
        select(LatestEstimate.outcome["result"]["days"], LatestEstimate.outcome["rows"])
        .join(Season, Season.id == LatestEstimate.season_id)
        .where(same_run(season), Season.end < season.start, LatestEstimate.estimate.is_not(None))
        .order_by(Season.start, Season.id)
    )
    days = [day for own, rows in db.execute(query) if rows.keys() - _UNCORRECTED for day in own]
    counts = [day["estimate"] if day["method"] in ("counted", "expanded") else None for day in days]
    dates = np.array([day["date"] for day in days], "datetime64[us]")
    return pd.DataFrame({"date": dates, "count": np.array(counts, float)})


def _counted(db: Session, season: Season, window: Window) -> pd.DataFrame:
    last = season.start - timedelta(days=1)
    before = Window.of(season.site, last - _REACH, last)
    daily = daily_counts(db, window, season.species, before.first, before.last)
    outages = select(Outage.start, Outage.end).where(
        before.meets(Outage), Outage.withdrawn_at.is_(None), ~Outage.breach
    )
    return whole_day_counts(daily, fetch(db, outages, window.zone))


def earlier_days(db: Session, season: Season, window: Window) -> pd.DataFrame:
    """Of each day: an earlier season's estimate, or else what was entered, or else the count."""
    kind = KINDS["history"]
    entered = standing(db, window, kind, kind.belongs_to(season))[["date", "count"]]
    days = joined(_counted(db, season, window), entered, _estimated(db, season))
    return days.drop_duplicates("date", keep="last").sort_values("date")
