"""A site's earlier seasons of the same fish, as daily counts."""

from datetime import timedelta
from typing import Final

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from weirwatch_server.seasons.evidence.kinds import KINDS
from weirwatch_server.seasons.frames import Window, joined
from weirwatch_server.seasons.tables.entered import daily_counts, standing
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import LatestEstimate

_REACH: Final = timedelta(days=30 * 365)


def same_run(season: Season) -> ColumnElement[bool]:
    at_site = Season.site_id == season.site_id
    return at_site & (Season.species == season.species) & (Season.run == season.run)


def _estimated(db: Session, season: Season) -> pd.DataFrame:
    """A filled day is a model's guess, and so no evidence of when fish run."""
    query = (
        select(LatestEstimate.outcome["result"]["days"])
        .join(Season, Season.id == LatestEstimate.season_id)
        .where(same_run(season), Season.end < season.start, LatestEstimate.estimate.is_not(None))
        .order_by(Season.start, Season.id)
    )
    days = [day for own in db.scalars(query) for day in own]
    counts = [day["estimate"] if day["method"] in ("counted", "expanded") else None for day in days]
    dates = np.array([day["date"] for day in days], "datetime64[us]")
    return pd.DataFrame({"date": dates, "count": np.array(counts, float)})


def _counted(db: Session, season: Season, window: Window) -> pd.DataFrame:
    before = season.start - timedelta(days=1)
    daily = daily_counts(db, window, season.species, before - _REACH, before)
    whole = daily["count"].notna() & (daily["operating_fraction"] >= 0.9)
    days = daily.assign(whole=whole).groupby("date").agg({"count": "sum", "whole": "all"})
    return days["count"].where(days["whole"]).reset_index()


def season_daily(db: Session, season: Season, window: Window) -> pd.DataFrame:
    """The window's daily counts. What a part day misses is learnt from earlier years' too, as it
    is from a file of several years; later years never move a season."""
    daily = daily_counts(db, window, season.species, window.first, window.last)
    if daily["operating_fraction"].between(0, 1, "neither").any():
        return daily_counts(db, window, season.species, window.first - _REACH, window.last)
    return daily


def earlier_days(db: Session, season: Season, window: Window) -> pd.DataFrame:
    """Of each day: an earlier season's estimate, or else what was entered, or else the count."""
    kind = KINDS["history"]
    entered = standing(db, window, kind, kind.belongs_to(season))[["date", "count"]]
    days = joined(_counted(db, season, window), entered, _estimated(db, season))
    return days.drop_duplicates("date", keep="last").sort_values("date")
