"""All that the server holds on a season, as the tables that the estimator takes."""

from typing import Any

import pandas as pd
from sqlalchemy.orm import Session

from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.imports.counter.day_counts import COUNT_TABLES
from weirwatch_server.seasons.device_names import device_labels, device_table
from weirwatch_server.seasons.frames import Window, joined
from weirwatch_server.seasons.tables.answers import ORIGIN
from weirwatch_server.seasons.tables.breaches import visit_breaches
from weirwatch_server.seasons.tables.conditions import daily_conditions
from weirwatch_server.seasons.tables.entered import daily_counts, sampled_periods, season_frames
from weirwatch_server.seasons.tables.history import earlier_days
from weirwatch_server.seasons.tables.merging import add_uploads
from weirwatch_server.seasons.tables.own_columns import with_blanks
from weirwatch_server.seasons.tables.reported import Frames, reported_frames
from weirwatch_server.store.models import Season


def _counted_until(frames: Frames) -> pd.Timestamp | None:
    ends = (
        frames["watched"]["end"].max(),
        frames["passages"]["time"].max(),
        frames["daily"]["date"].max() + pd.Timedelta(days=1),
        frames["periods"]["start"].max() + pd.Timedelta(hours=1),
    )
    return max((end for end in ends if pd.notna(end)), default=None)


def season_tables(db: Session, season: Season, window: Window | None = None) -> CounterTables:
    """This reads every passage of the season, or of `window`, so it is not for a page."""
    site, window = season.site, window or Window.around(season)
    labels = device_labels(db, site.id)
    by_number = {device.id: label for device, label in labels.items()}
    frames = reported_frames(db, window, by_number, site.length_ratios)
    frames["devices"] = device_table(labels)
    frames["daily"] = daily_counts(db, window, season.species, window.first, window.last)
    frames["periods"] = sampled_periods(db, window, season.species)
    warnings = add_uploads(db, frames, window, season)
    for table in COUNT_TABLES:
        frames[table] = frames[table].drop(columns=ORIGIN, errors="ignore")
    frames["passages"] = with_blanks(frames["passages"])
    frames["reviews"] = with_blanks(frames["reviews"].drop(columns="read_at"))
    frames["conditions"] = daily_conditions(db, site, window.first, window.last)
    frames["history"] = earlier_days(db, season, window)
    open_weir = visit_breaches(db, window, _counted_until(frames))
    frames["breaches"] = joined(frames["breaches"], open_weir)
    used = {
        name
        for table in ("passages", "daily", "periods", "watched")
        for name in frames[table]["device"].unique()
    }
    frames["devices"] = frames["devices"][frames["devices"]["device"].isin(used)]
    tables: dict[str, Any] = frames | season_frames(db, season, window)
    return CounterTables(
        **tables, warnings=tuple(dict.fromkeys(warnings)), simulated=season.simulated
    )
