"""What people typed or uploaded, as counter tables."""

from datetime import date
from typing import Any, Final

import pandas as pd
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from weirwatch_server.imports.counter.day_counts import COUNT_TABLES
from weirwatch_server.seasons.evidence.kinds import KINDS, Kind
from weirwatch_server.seasons.frames import Window, fetch
from weirwatch_server.seasons.tables.answers import answered_uploads, as_answered
from weirwatch_server.seasons.tables.own_columns import spread_own_columns
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import DailyCount, SampledPeriod

_OWN_TO_SEASON: Final = ("trials", "bypass", "fallback", "redds")


def standing(db: Session, window: Window, kind: Kind, *where: ColumnElement[bool]) -> pd.DataFrame:
    """Oldest first, with each covariate as a column. Rows that came together share `created_at`."""
    model: Any = kind.model
    names = [*kind.fields.model_fields.keys() - {"note"}, "created_at"]
    names += ["own_columns"] * hasattr(model, "own_columns")
    names += ["upload_id"] * (kind.name in COUNT_TABLES)
    query = select(*(getattr(model, name) for name in sorted(names)))
    query = query.where(model.site_id == window.site_id, model.withdrawn_at.is_(None), *where)
    frame = fetch(db, query.order_by(model.id), window.zone)
    if "covariates" in frame:
        further = pd.DataFrame(list(frame.pop("covariates")), frame.index, dtype=float)
        frame = frame.join(further[sorted(further.columns.difference(frame.columns))])
    return spread_own_columns(frame) if "own_columns" in frame else frame


def season_frames(db: Session, season: Season, window: Window) -> dict[str, pd.DataFrame]:
    kinds = [KINDS[name] for name in _OWN_TO_SEASON]
    found = {kind.name: standing(db, window, kind, kind.belongs_to(season)) for kind in kinds}
    return {name: frame.drop(columns="created_at") for name, frame in found.items()}


def _replaced(
    frame: pd.DataFrame, when: str, part: str, whole: str, *apart: str
) -> "pd.Series[bool]":
    """The rows for which there is a later entry. `whole` is the `part` that stands for all."""
    entered, is_whole = frame["created_at"], frame[part] == whole

    def latest(moments: "pd.Series[Any]", *keys: str) -> "pd.Series[Any]":
        return moments.groupby([frame[name] for name in (when, *apart, *keys)]).transform("max")

    replaced = (entered < latest(entered, part)) | (entered < latest(entered.where(is_whole)))
    return replaced | (is_whole & (entered < latest(entered)))


def daily_counts(
    db: Session, window: Window, species: str, first: date, last: date
) -> pd.DataFrame:
    """Where a day was given twice, the later entry holds: for its device, or for the whole site
    if either entry names none. The rows keep the columns `answers.ORIGIN`."""
    wanted = DailyCount.species == species, DailyCount.date.between(first, last)
    frame = standing(db, window, KINDS["daily"], *wanted)
    frame = as_answered("daily", frame, answered_uploads(db, window))
    frame = frame[~_replaced(frame, "date", "device", "")]
    return frame if (frame["stage"] != "").any() else frame.drop(columns="stage")


def sampled_periods(db: Session, window: Window, species: str) -> pd.DataFrame:
    """Where a device's period was given twice, the later entry holds: for its direction, or for
    both directions if either entry is a net count. The rows keep the columns `answers.ORIGIN`."""
    wanted = SampledPeriod.species == species, window.holds(SampledPeriod, SampledPeriod.start)
    frame = standing(db, window, KINDS["periods"], *wanted)
    frame = as_answered("periods", frame, answered_uploads(db, window))
    return frame[~_replaced(frame, "start", "direction", "net", "device")]
