"""Queries as data frames, on the site's own clock, without an object for each row."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Final, Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    Boolean,
    ColumnElement,
    Date,
    Float,
    Integer,
    Select,
    SQLColumnExpression,
    Text,
    and_,
    cast,
    extract,
    type_coerce,
)
from sqlalchemy.orm import Session

from weirwatch_server.estimate.counter.evidence.calendar import CONTEXT_DAYS
from weirwatch_server.store.base import UtcDateTime
from weirwatch_server.store.models import Season, Site

_CHUNK: Final = 1_000  # larger ones outlive the young generation, and cost full collections
_TIME: Final = "datetime64[us]"


@dataclass(frozen=True)
class Window:
    """Some local days of a site, both ends included."""

    site_id: int
    zone: ZoneInfo
    first: date
    last: date

    @classmethod
    def of(cls, site: Site, first: date, last: date) -> Self:
        return cls(site.id, site.zone, first, last)

    @classmethod
    def around(cls, season: Season) -> Self:
        """With the days on either side that the estimator takes as evidence."""
        margin = timedelta(days=CONTEXT_DAYS)
        return cls.of(season.site, season.start - margin, season.end + margin)

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first, time(), self.zone).astimezone(UTC)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.last + timedelta(days=1), time(), self.zone).astimezone(UTC)

    def holds(self, model: Any, moment: SQLColumnExpression[datetime]) -> ColumnElement[bool]:
        return and_(model.site_id == self.site_id, moment >= self.start, moment < self.end)

    def meets(self, model: Any) -> ColumnElement[bool]:
        return and_(model.site_id == self.site_id, model.end > self.start, model.start < self.end)

    def within(self, frame: pd.DataFrame, column: str) -> pd.DataFrame:
        low, high = self._local_ends()
        return frame[frame[column].between(low, high, inclusive="left")]

    def clip(self, spans: pd.DataFrame) -> pd.DataFrame:
        """What lies inside of each span."""
        low, high = self._local_ends()
        spans = spans.assign(start=spans["start"].clip(low, high), end=spans["end"].clip(low, high))
        # A span inside the hour that the clocks repeat can come out backwards.
        return spans[spans["end"] > spans["start"]]

    def _local_ends(self) -> tuple[Any, Any]:
        return pd.Timestamp(self.first), pd.Timestamp(self.last + timedelta(days=1))


def _quick(db: Session, column: ColumnElement[Any]) -> ColumnElement[Any]:
    """A time as text or microseconds, which NumPy converts far faster than the driver does."""
    if not isinstance(column.type, UtcDateTime):
        return column
    if db.get_bind().dialect.name == "sqlite":
        return type_coerce(column, Text)
    return cast(extract("epoch", column) * 1_000_000, BigInteger)


def _array(column: ColumnElement[Any], values: tuple[Any, ...]) -> NDArray[Any]:
    match column.type:
        case UtcDateTime() | Date():
            return np.array(values, _TIME)
        case Boolean():
            return np.array(values, bool)
        case Float() | Integer():
            return np.array(values, float)
        case Text():
            # A million passages share a few words, and need not each hold a copy.
            codes, words = pd.factorize(np.array(values, object))
            return np.asarray(np.append(words, np.array([""], object))[codes])
    return np.fromiter(values, object, len(values))


def fetch(db: Session, query: Select[*tuple[Any, ...]], zone: ZoneInfo) -> pd.DataFrame:
    """Numbers are floats and times are naive. A null is NaN, NaT, False or empty text."""
    columns = list(query.selected_columns)
    quick = query.with_only_columns(
        *(_quick(db, column).label(f"c{n}") for n, column in enumerate(columns))
    )
    parts = [[_array(column, ())] for column in columns]
    result = db.connection().execute(quick.execution_options(yield_per=_CHUNK))
    for rows in result.partitions(_CHUNK):
        for part, column, values in zip(parts, columns, zip(*rows, strict=True), strict=True):
            part.append(_array(column, values))
    series = {}
    for name, column, part in zip(query.selected_columns.keys(), columns, parts, strict=True):
        whole = np.concatenate(part)
        part.clear()
        if isinstance(column.type, UtcDateTime):
            local = pd.DatetimeIndex(whole, tz=UTC).tz_convert(zone).tz_localize(None)
            whole = local.to_numpy(_TIME)
        series[name] = pd.Series(whole, dtype=whole.dtype, copy=False)
    return pd.DataFrame(series, copy=False)


def joined(*frames: pd.DataFrame) -> pd.DataFrame:
    """The rows of all. An empty frame has no say in the columns' types."""
    filled = [frame for frame in frames if len(frame)]
    if len(filled) > 1:
        return pd.concat(filled, ignore_index=True)
    return (filled[0] if filled else frames[0]).reset_index(drop=True)
