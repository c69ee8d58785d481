"""What stations reported and readers saw, as counter tables."""

from datetime import UTC
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import Select, Text, and_, cast, func, or_, select
from sqlalchemy.orm import Session

from weirwatch.domain import CLOCK_WRONG
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import span_rows
from weirwatch_server.seasons.frames import Window, fetch, joined
from weirwatch_server.seasons.tables.own_columns import spread_own_columns
from weirwatch_server.stations.health.missing_exports import missing_exports
from weirwatch_server.store.models import (
    Clip,
    Coverage,
    Device,
    Judgement,
    Outage,
    Passage,
    Reading,
    Seen,
    Trigger,
)
from weirwatch_server.store.models.review import ReviewTask

PASSAGE_PREFIX: Final = "passage-"
Labels = dict[int, str]
Frames = dict[str, pd.DataFrame]


def _ids(numbers: "pd.Series[float]", prefix: str = PASSAGE_PREFIX) -> "pd.Series[str]":
    texts = [f"{prefix}{number}" for number in numbers.to_numpy(np.int64).tolist()]
    return pd.Series(texts, numbers.index, dtype=object)


def _named(frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """A row of no device in particular gets a blank, which means all of them."""
    names = np.array([*labels.values(), ""], object)
    places = pd.Index(list(labels), dtype=float).get_indexer(pd.Index(frame.pop("device_id")))
    return frame.assign(device=pd.Series(names[places], frame.index, dtype=object))


def _length(
    frame: pd.DataFrame, depth_mm: "pd.Series[float]", ratios: dict[str, float]
) -> NDArray[Any]:
    """From the depth, where the site has a ratio of its own for the fish."""
    ratio = frame["species"].map(ratios).astype(float).fillna(ratios.get("default", np.nan))
    return (depth_mm * ratio / 10).fillna(frame["length_cm"]).to_numpy()


def _passages(db: Session, window: Window, ratios: dict[str, float]) -> pd.DataFrame:
    flagged = or_(*(cast(table.flags, Text) != "[]" for table in (Passage, Judgement)))
    query = (
        select(
            *(Passage.id, Passage.time, Passage.device_id, Passage.direction, Passage.length_cm),
            *(Passage.review_chance, Passage.depth_mm, Passage.speed_m_s, Passage.position),
            *(Judgement.species, Judgement.confidence, Judgement.adipose, Judgement.model),
            flagged.label("flagged"),
            and_(Passage.clip_key.is_not(None), Clip.arrived_at.is_(None)).label("clip_lost"),
        )
        .select_from(Passage)
        .outerjoin(Judgement, (Judgement.passage_id == Passage.id) & ~Judgement.superseded)
        .outerjoin(Clip, Clip.id == Passage.clip_id)
        .where(window.holds(Passage, Passage.time))
        .where(~cast(Passage.flags, Text).contains(f'"{CLOCK_WRONG}"', autoescape=True))
    )
    frame = fetch(db, query, window.zone).sort_values("id", ignore_index=True)
    unseen = select(ReviewTask.passage_id).where(
        ReviewTask.site_id == window.site_id,
        ReviewTask.state.in_(("waiting", "unplayable")),
        ReviewTask.kind == "first",
    )
    frame["clip_lost"] |= frame["id"].isin(fetch(db, unseen, window.zone)["passage_id"])
    if ratios:
        frame["length_cm"] = _length(frame, frame["depth_mm"], ratios)
    return frame


def _motion(db: Session, window: Window) -> pd.DataFrame:
    """Clips in which nothing was counted, and that were drawn for reading."""
    query = (
        select(Clip.id, Clip.start.label("time"), Clip.device_id, Clip.reason)
        .add_columns(func.max(ReviewTask.chance).label("chance"))
        .join(ReviewTask, ReviewTask.clip_id == Clip.id)
        .where(ReviewTask.site_id == window.site_id, window.holds(Clip, Clip.start))
        .where(ReviewTask.passage_id.is_(None), ReviewTask.kind == "first")
        .where(Clip.reason != "passage")
        .group_by(Clip.id)
        .order_by(Clip.id)
    )
    return fetch(db, query, window.zone)


def _seen(subject: Any) -> Select[Any]:
    return (
        select(subject.label("passage_id"), Reading.reader, Reading.role, Reading.certainty)
        .add_columns(Seen.species, Seen.up, Seen.down, Seen.adipose, Seen.length_cm, Seen.added)
        .add_columns(Reading.source, Reading.review_chance, Reading.time.label("read_at"), Seen.id)
        .add_columns(Seen.sex, Seen.own_columns)
        .select_from(Reading)
        .join(Seen, Seen.reading_id == Reading.id)
        .where(Reading.state == "current")
    )


def _reviews(
    db: Session, window: Window, passages: pd.DataFrame, ratios: dict[str, float]
) -> pd.DataFrame:
    query = _seen(Reading.passage_id).join(Passage, Passage.id == Reading.passage_id)
    frame = fetch(db, query.where(window.holds(Passage, Passage.time)), window.zone)
    # A passage may have arrived, with its reading, since the passages were fetched.
    frame = frame[frame["passage_id"].isin(passages["id"])].sort_values("id", ignore_index=True)
    own = passages.iloc[passages["id"].searchsorted(frame["passage_id"])].reset_index(drop=True)
    # Labels made outside the desk owe nothing to its draw.
    frame["hand_picked"] = frame["review_chance"].isna() & (
        (frame["source"] == "desk") | (own["review_chance"] < 1)
    )
    if ratios:
        frame["length_cm"] = _length(frame, own["depth_mm"].mask(frame["added"]), ratios)
    return frame.assign(passage_id=_ids(frame["passage_id"]))


def _motion_reviews(db: Session, window: Window, motion: pd.DataFrame) -> pd.DataFrame:
    query = _seen(Reading.clip_id).where(
        Reading.site_id == window.site_id, Reading.passage_id.is_(None)
    )
    frame = fetch(db, query.order_by(Seen.id), window.zone)
    frame = frame[frame["passage_id"].isin(motion["id"])]
    return frame.assign(
        passage_id=_ids(frame["passage_id"], "clip-"), hand_picked=frame["review_chance"].isna()
    )


def _exported(db: Session, window: Window, watched: pd.DataFrame) -> pd.DataFrame:
    """The operating spans, less those of which a PC log has fish and no export has rows."""
    logging = select(Trigger.device_id).where(window.holds(Trigger, Trigger.time))
    for device in db.scalars(select(Device).where(Device.id.in_(logging)).order_by(Device.id)):
        missing = [
            [
                moment.astimezone(window.zone).replace(tzinfo=UTC).timestamp()
                for moment in (one.start or window.start, one.end or window.end)
            ]
            for one in missing_exports(db, device, window.start, window.end)
        ]
        own = watched["device_id"] == device.id
        kept = spans.common(span_rows(watched[own]), spans.outside(np.reshape(missing, (-1, 2))))
        start, end = (kept * 1e6).round().astype("datetime64[us]").T
        left = pd.DataFrame({"start": start, "end": end, "device_id": device.id})
        watched = joined(watched[~own], left)
    return watched


def _spans(db: Session, window: Window, labels: Labels) -> Frames:
    covered = select(Coverage.start, Coverage.end, Coverage.device_id).where(window.meets(Coverage))
    watched = fetch(db, covered.order_by(Coverage.device_id, Coverage.start), window.zone)
    blind = select(Outage.start, Outage.end, Outage.device_id, Outage.reason, Outage.breach)
    blind = blind.where(window.meets(Outage), Outage.withdrawn_at.is_(None)).order_by(Outage.id)
    gaps = _named(window.clip(fetch(db, blind, window.zone)), labels)
    breach = gaps.pop("breach")
    return {
        "watched": _named(_exported(db, window, window.clip(watched)), labels),
        "outages": gaps[~breach],
        "breaches": gaps[breach],
    }


def reported_frames(
    db: Session, window: Window, labels: Labels, length_ratios: dict[str, float]
) -> Frames:
    """An id holds the row's number in the API. Reviews have a further column, `read_at`."""
    passages, motion = _passages(db, window, length_ratios), _motion(db, window)
    reviews = joined(
        _reviews(db, window, passages, length_ratios), _motion_reviews(db, window, motion)
    )
    return _spans(db, window, labels) | {
        "passages": _named(passages.assign(id=_ids(passages["id"])), labels),
        "motion": _named(motion.assign(id=_ids(motion["id"], "clip-")), labels),
        "reviews": spread_own_columns(reviews.drop(columns=["source", "review_chance", "id"])),
    }
