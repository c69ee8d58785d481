"""When the weir was not fish-tight, going by the visit log."""

from datetime import datetime

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.models.seasons import Visit


def _open_spans(visits: list[Visit]) -> list[tuple[datetime, datetime | None]]:
    spans: list[tuple[datetime, datetime | None]] = []
    last_tight = opened = None
    for visit in visits:
        if not visit.fish_tight:
            halfway = visit.time - (visit.time - (last_tight or visit.time)) / 2
            opened = min(filter(None, (opened, visit.open_since)), default=halfway)
        if visit.fish_tight or visit.repaired:
            if opened is not None:
                spans.append((opened, visit.time))
            last_tight, opened = visit.time, None
    return [*spans, (opened, None)] if opened else spans


def visit_breaches(db: Session, window: Window, counted_until: pd.Timestamp | None) -> pd.DataFrame:
    """A breach that nobody has closed lasts as long as the counts do."""
    query = select(Visit).where(
        Visit.site_id == window.site_id,
        Visit.withdrawn_at.is_(None),
        Visit.fish_tight.is_not(None),
        Visit.time >= window.start,
    )

    def local(moment: datetime) -> datetime:
        return moment.astimezone(window.zone).replace(tzinfo=None)

    rows = [
        (local(start), local(end) if end else counted_until or local(start))
        for start, end in _open_spans(list(db.scalars(query.order_by(Visit.time, Visit.id))))
    ]
    frame = pd.DataFrame(rows, columns=["start", "end"]).astype("datetime64[us]")
    return window.clip(frame).assign(reason="a visit found the weir not fish-tight")
