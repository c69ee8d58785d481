"""A Vaki's PC log watches but does not count. Where its fish have no rows, an export is missing."""

from typing import Final

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.seasons.frames import Window, fetch, joined
from weirwatch_server.store.models import Trigger

# This many logged fish in this long with no row are more than a clock's error or a deleted row.
FEW_LOGGED: Final = 3
LONG_S: Final = 6 * 3600
_MINUTE_S: Final = 60
_EVER: Final = 1e12


def _missing(rows: Floats, logged: Floats) -> Floats:
    edges = np.r_[-_EVER, np.sort(rows), _EVER]
    gap, fish = np.unique(edges[1:-1].searchsorted(logged), return_counts=True)
    gap = gap[(fish >= FEW_LOGGED) & (np.diff(edges)[gap] > LONG_S)]
    return np.column_stack([edges[gap] + _MINUTE_S, edges[gap + 1] - _MINUTE_S])


def without_unexported(
    db: Session, window: Window, watched: pd.DataFrame, passages: pd.DataFrame
) -> pd.DataFrame:
    query = select(Trigger.time, Trigger.device_id).where(window.holds(Trigger, Trigger.time))
    for device_id, logged in fetch(db, query, window.zone).groupby("device_id"):
        rows = passages["time"][passages["device_id"] == device_id]
        missing = _missing(spans.seconds(rows), spans.seconds(logged["time"]))
        own = watched["device_id"] == device_id
        claimed = np.column_stack([spans.seconds(watched[end][own]) for end in ("start", "end")])
        kept = spans.common(claimed, spans.outside(missing))
        start, end = (kept * 1e6).round().astype("datetime64[us]").T
        left = pd.DataFrame({"start": start, "end": end, "device_id": device_id})
        watched = joined(watched[~own], left)
    return watched
