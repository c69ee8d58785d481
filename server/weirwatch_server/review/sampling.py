"""Decides, once for each passage and clip, whether it is read, and stores the chance it had."""

import random
from collections.abc import Sequence
from datetime import timedelta
from typing import Final

from sqlalchemy import select, text, update
from sqlalchemy.orm import Session, selectinload

from weirwatch_server.core.context import Context
from weirwatch_server.learning.vaki_clips import awaits_pictures
from weirwatch_server.review.audit_probabilities import audit_chances
from weirwatch_server.review.paired_devices import partners_of, seen_by, was_watching
from weirwatch_server.review.policy import lock_queue, policy_of
from weirwatch_server.review.reasons import flags_of
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Passage, Site
from weirwatch_server.store.models.events import UNDRAWN_CLIP, UNDRAWN_PASSAGE
from weirwatch_server.store.models.review import WAITING, ReviewTask

BATCH: Final = 500
TOGETHER: Final = timedelta(seconds=1)
# How long a passage waits for its judgement, and for word from a paired device.
JUDGEMENT_WAIT: Final = timedelta(minutes=1)
PARTNER_WAIT: Final = timedelta(minutes=10)


def _disputed(db: Session, site: Site, passage: Passage) -> bool | None:
    """Whether a paired device was watching and saw no such fish. None while that is unknown."""
    unknown = False
    for partner in partners_of(site, passage.device):
        if any(other.direction == passage.direction for other in seen_by(db, partner, passage)):
            continue
        if was_watching(db, partner, passage.time):
            return True
        unknown = True
    return None if unknown and now() - passage.received_at < PARTNER_WAIT else False


def _crowded(db: Session, passage: Passage) -> bool:
    """Whether the device counted another fish so close that the two shared its view."""
    other = select(Passage.id).where(
        Passage.site_id == passage.site_id,
        Passage.time.between(passage.time - TOGETHER, passage.time + TOGETHER),
        Passage.device_id == passage.device_id,
        Passage.id != passage.id,
    )
    if passage.device.kind == "vaki":  # its stamps are to the minute
        other = select(Passage.id).where(
            Passage.clip_id == passage.clip_id, Passage.id != passage.id
        )
    return db.scalar(other.limit(1)) is not None


def _queue(
    db: Session,
    clip: Clip,
    passage: Passage | None,
    reasons: list[str],
    chance: float,
    rng: random.Random,
) -> None:
    task = ReviewTask(
        site_id=clip.site_id,
        passage_id=passage.id if passage else None,
        clip_id=clip.id,
        state="open" if clip.arrived_at else "waiting",
        reasons=reasons,
        chance=chance,
        blind=reasons == ["audit"],
        rank=rng.random(),
        luck=rng.random(),
    )
    db.add(task)


def _undrawn_passages(db: Session, site: Site) -> Sequence[Passage]:
    related = map(selectinload, (Passage.judgement, Passage.readings, Passage.clip))
    query = select(Passage).where(Passage.site_id == site.id, text(UNDRAWN_PASSAGE))
    return db.scalars(query.order_by(Passage.id).limit(BATCH).options(*related)).all()


def _was_read(passage: Passage) -> bool:
    return any(reading.state == "current" for reading in passage.readings)


def draw_passages(db: Session, site: Site, rng: random.Random) -> int:
    """How many were settled. A flagged passage is never less likely to be read than an audit."""
    policy = policy_of(db, site.id)
    ready: list[tuple[Passage, list[str]]] = []
    for passage in _undrawn_passages(db, site):
        if passage.judgement is None and now() - passage.received_at < JUDGEMENT_WAIT:
            continue
        if awaits_pictures(db, passage):
            continue
        if (disputed := _disputed(db, site, passage)) is not None:
            crowded = _crowded(db, passage)
            ready.append((passage, flags_of(passage, policy, crowded=crowded, disputed=disputed)))
    unread = [(passage, flags) for passage, flags in ready if not _was_read(passage)]
    plain = {passage.id: passage for passage, flags in unread if passage.clip_key and not flags}
    audits = audit_chances(db, site, list(plain.values()), policy.audit_share)
    for passage, flags in ready:
        if _was_read(passage):
            passage.review_chance = 1.0  # so it stands for no other
        elif passage.id in audits or passage.id not in plain:
            audit = audits.get(passage.id, policy.audit_share)
            passage.review_chance = chance = max(audit, policy.flagged_share) if flags else audit
            if rng.random() < chance and passage.clip is not None:
                _queue(db, passage.clip, passage, flags or ["audit"], chance, rng)
    return len(ready) - len(plain) + len(audits)


def draw_clips(db: Session, site: Site, rng: random.Random) -> int:
    """Clips with no passage. The station has already sampled the quiet ones."""
    policy = policy_of(db, site.id)
    query = select(Clip).where(Clip.site_id == site.id, text(UNDRAWN_CLIP))
    clips = db.scalars(query.order_by(Clip.id).limit(BATCH)).all()
    for clip in clips:
        share = policy.doubtful_share if clip.reason == "doubtful" else 1.0
        clip.review_chance = chance = clip.chance * share
        if rng.random() < share:
            _queue(db, clip, None, [clip.reason], chance, rng)
    return len(clips)


def _open_arrived(db: Session) -> None:
    query = select(ReviewTask.id).join(Clip).where(text(WAITING), Clip.arrived_at.is_not(None))
    if arrived := db.scalars(query.limit(10 * BATCH)).all():
        db.execute(update(ReviewTask).where(ReviewTask.id.in_(arrived)).values(state="open"))


def draw_new(context: Context, rng: random.Random | None = None) -> None:
    """Sites take turns, so that one large import keeps no other site's readers waiting."""
    rng = rng or random.SystemRandom()
    passages = select(Passage.id).where(Passage.site_id == Site.id, text(UNDRAWN_PASSAGE))
    clips = select(Clip.id).where(Clip.site_id == Site.id, text(UNDRAWN_CLIP))
    more = True
    while more:
        with context.session() as db:
            _open_arrived(db)
            site_ids = db.scalars(select(Site.id).where(passages.exists() | clips.exists())).all()
        more = False
        for site_id in site_ids:
            with context.session() as db:
                lock_queue(db, site_id)
                site = db.get_one(Site, site_id)
                settled = max(draw_passages(db, site, rng), draw_clips(db, site, rng))
            more |= settled > BATCH // 2
