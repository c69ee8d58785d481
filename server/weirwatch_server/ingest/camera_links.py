"""Gives a Vaki's row the clip that its camera made.

The row has a direction and a minute. The PC log's trigger has a second and a clip. They share no
id, only their order. A reader who is shown the wrong fish does more harm than one who is shown
none, so a row is linked only where order and time leave no doubt.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import Connection, bindparam, select, update

from weirwatch_server.store.models import Passage, Trigger

# How far outside its row's minute a trigger may be. The PC hears of a fish after it has passed.
SLACK_S: Final = 10
# Links are redone this far around what is new, in the light of twice as much.
_AROUND: Final = timedelta(minutes=5)


def _pair_off(middles: Sequence[float], triggers: Sequence[float]) -> Iterator[tuple[int, int]]:
    """As many pairs as can be made in order, each as early as it can be."""
    row = trigger = 0
    while row < len(middles) and trigger < len(triggers):
        apart = triggers[trigger] - middles[row]
        if abs(apart) <= 30 + SLACK_S:
            yield row, trigger
        row, trigger = row + (apart >= -30 - SLACK_S), trigger + (apart <= 30 + SLACK_S)


def sure_clips(
    rows: Sequence[datetime], triggers: Sequence[tuple[datetime, str | None]]
) -> list[str | None]:
    """For each row, the clip that it gets both when paired from the start and from the end."""
    middles = [time.timestamp() // 60 * 60 + 30 for time in rows]
    seconds = [time.timestamp() for time, _ in triggers]
    early = {row: triggers[trigger][1] for row, trigger in _pair_off(middles, seconds)}
    backwards = _pair_off([-s for s in reversed(middles)], [-s for s in reversed(seconds)])
    late = {len(rows) - 1 - row: triggers[-1 - trigger][1] for row, trigger in backwards}
    return [early.get(row) if early.get(row) == late.get(row) else None for row in range(len(rows))]


def link_cameras(
    connection: Connection, site_id: int, device_id: int, news: Sequence[datetime]
) -> set[int]:
    """After rows or triggers of these times are stored. Returns the passages that changed."""
    first = min(news).replace(second=0, microsecond=0) - _AROUND
    last = max(news).replace(second=0, microsecond=0) + _AROUND
    logged = select(Trigger.time, Trigger.clip_key, Trigger.clip_id).where(
        Trigger.site_id == site_id,
        Trigger.device_id == device_id,
        Trigger.time >= first - _AROUND,
        Trigger.time < last + _AROUND,
    )
    triggers = connection.execute(logged.order_by(Trigger.time, Trigger.number)).all()
    clips = {None: None} | {key: number for _, key, number in triggers}
    if len(clips) == 1:
        return set()
    counted = select(Passage.id, Passage.time, Passage.clip_key, Passage.review_chance).where(
        Passage.site_id == site_id,
        Passage.device_id == device_id,
        # A Vaki's row has a depth and never names a clip. Other passages' clips are their own.
        Passage.clip_key.is_(None) | Passage.depth_mm.is_not(None),
        Passage.time >= first - _AROUND,
        Passage.time < last + _AROUND,
    )
    rows = connection.execute(counted.order_by(Passage.time, Passage.id)).all()
    sure = sure_clips([row.time for row in rows], [(time, key) for time, key, _ in triggers])
    changes = [
        {"row": row.id, "clip_key": key, "clip_id": clips[key]}
        for row, key in zip(rows, sure, strict=True)
        if first <= row.time <= last and row.clip_key != key and row.clip_key in clips
        # Once it has been offered to readers with a clip, it keeps that clip.
        if row.clip_key is None or row.review_chance is None
    ]
    if changes:
        connection.execute(update(Passage).where(Passage.id == bindparam("row")), changes)
    return {change["row"] for change in changes}
