"""How far each change moved a season's estimate."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Final

from sqlalchemy import Select, or_, select
from sqlalchemy.orm import Session

from weirwatch_server.report.formats import number
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Season, Site, User
from weirwatch_server.store.models.changes import Change, ChangeEffect
from weirwatch_server.store.models.seasons import LatestEstimate

LARGE_SHARE: Final = 0.1  # of the estimate; a move beyond it is shown as a warning
_RECENT: Final = timedelta(minutes=10)


def changes_of(season: Season) -> Select[Any]:
    """The changes that can bear on the season."""
    own = or_(Change.season_id.is_(None), Change.season_id == season.id)
    return select(Change).where(Change.site_id == season.site_id, own)


def recent_change(db: Session, user: User, site: Site, season: Season | None) -> Change | None:
    """The user's own last change there, if it is still news."""
    query = changes_of(season) if season else select(Change).filter_by(site_id=site.id)
    query = query.where(Change.user_id == user.id, Change.created_at > now() - _RECENT)
    return db.scalar(query.order_by(Change.id.desc()).limit(1))


def note_effects(db: Session, season_id: int, new: Mapping[str, Any]) -> None:
    """Call it just before the values `new` replace those of the season's `LatestEstimate`."""
    season = db.get_one(Season, season_id)
    old = db.scalar(select(LatestEstimate).filter_by(season_id=season_id))
    query = changes_of(season).where(Change.revision > (old.people_revision if old else -1))
    if not (changes := db.scalars(query).all()):
        return
    before = old.estimate if old else None
    from_stations = new["revision"] - new["people_revision"]
    others = len(changes) > 1 or bool(old and old.revision - old.people_revision != from_stations)
    for change in changes:
        # One that came while the inputs were being read may be in this estimate or the next.
        effect = next((own for own in change.effects if own.season_id == season_id), None)
        if effect is None:
            effect = ChangeEffect(season_id=season_id, before=before, shared=False)
            change.effects.append(effect)
        effect.after = new.get("estimate", before)
        effect.refusal = new.get("refusal", old.refusal if old else "")
        effect.settled = change.revision <= new["people_revision"]
        effect.shared |= others


def effects_of(change: Change, season: Season | None = None) -> list[ChangeEffect] | None:
    """On the season or, with none given, on each that moved. None while that is not yet known."""
    settled = {effect.season_id: effect for effect in change.effects if effect.settled}
    wanted = [season] if season else change.site.seasons
    ids = [own.id for own in wanted if change.season_id in (None, own.id)]
    if any(own not in settled for own in ids):
        return None
    found = [settled[own] for own in ids]
    return found if season else [effect for effect in found if effect.before != effect.after]


def is_large(effect: ChangeEffect) -> bool:
    """Whether an estimate was lost, or moved by more than `LARGE_SHARE`."""
    if effect.before is None or effect.after is None:
        return effect.before is not None
    return abs(effect.after - effect.before) > LARGE_SHARE * abs(effect.before)


def in_words(effect: ChangeEffect) -> str:
    """A sentence on what became of the estimate."""
    before, after = effect.before, effect.after
    several = effect.season.run and effect.season.settings.get("runs")
    name = "The estimate of all runs" if several else "The estimate"
    if after is None:
        if before is None:
            return "There is no estimate yet."
        return f"The estimate of {number(before)} is lost: {effect.refusal.rstrip('.')}."
    if before is None:
        return f"{name} is {number(after)}. There was none before."
    if not (moved := round(after) - round(before)):
        return f"{name} stayed at {number(after)}."
    share = f", or {abs(after - before) / abs(before):.1%}" if round(before) else ""
    shared = " That includes other changes or counts of the same moment." * effect.shared
    return (
        f"{name} went from {number(before)} to {number(after)}: "
        f"{'up' if moved > 0 else 'down'} {number(abs(moved))}{share}.{shared}"
    )
