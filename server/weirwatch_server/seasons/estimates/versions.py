"""Final versions: an estimate frozen with its inputs, settings, seed and software version."""

from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from weirwatch import __version__
from weirwatch.errors import InputError, WeirwatchError
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.context import Context
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.outcome import Outcome, from_json, same_numbers
from weirwatch_server.seasons.archive import digest, pack, unpack
from weirwatch_server.seasons.estimates.cache import FAILED, cached_estimate, estimated
from weirwatch_server.seasons.settings import season_settings
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Season, User
from weirwatch_server.store.models.seasons import FinalVersion


class Retraction(Fields):
    """Why a version is taken back. It is shown wherever the version is."""

    reason: Line = Field(min_length=1)


def stands() -> ColumnElement[bool]:
    """A filter on versions joined to their seasons: final, and of the season's own fish."""
    own = (FinalVersion.species == Season.species) & (FinalVersion.run == Season.run)
    return own & (FinalVersion.state == "final")


def versions_of(db: Session, season: Season) -> list[FinalVersion]:
    """Newest first."""
    query = select(FinalVersion).filter_by(season_id=season.id)
    return list(db.scalars(query.order_by(FinalVersion.number.desc())))


def latest_final(db: Session, season: Season) -> FinalVersion | None:
    """The newest version that stands for the season."""
    query = select(FinalVersion).join(Season).where(stands(), Season.id == season.id)
    return db.scalar(query.order_by(FinalVersion.number.desc()).limit(1))


def frozen_outcome(version: FinalVersion) -> Outcome:
    if version.outcome is None:
        why = version.refusal or "it is still being made"
        raise InputError(f"version {version.number} has no estimate: {why}")
    return from_json(version.outcome)


def frozen_tables(version: FinalVersion) -> CounterTables:
    frozen_outcome(version)
    return unpack(version.tables or b"")


def ask_version(
    db: Session, user: User, season: Season, note: str, *, others_changed: bool
) -> FinalVersion:
    """Asks for a version. The background job reads the inputs and freezes them.

    Args:
        others_changed: What is frozen beside the counter's estimate differs from the last version.
    """
    cached, last = cached_estimate(db, season), latest_final(db, season)
    # A refusal from before the latest entry may be what that entry mended.
    if cached.outcome is None and not cached.awaits_entries:
        raise InputError(f"there is no estimate to finalise: {cached.refusal or 'wait for it'}")
    if any(version.state == "pending" for version in versions_of(db, season)):
        raise InputError("this season is already being finalised")
    unchanged = last and (last.digest, last.software) == (cached.digest, __version__)
    if last and unchanged and cached.state == "current" and not others_changed:
        raise InputError(f"nothing has changed since version {last.number}")
    highest = db.scalar(select(func.max(FinalVersion.number)).filter_by(season_id=season.id))
    version = FinalVersion(season=season, number=(highest or 0) + 1, note=note, user_id=user.id)
    version.species, version.run = season.species, season.run
    db.add(version)
    audit(db, user, "season.finalise", season, version=version.number, note=note)
    return version


def retract(db: Session, user: User, version: FinalVersion, reason: str) -> None:
    """Takes a version back. It stays on record, and the one before it, if any, stands again."""
    if version.state != "final":
        why = "is already retracted" if version.state == "retracted" else "is not final"
        raise InputError(f"version {version.number} {why}")
    version.state, version.retraction = "retracted", reason
    version.retracted_at, version.retracted_by = now(), user.full_name or user.name
    audit(db, user, "season.retract", version.season, version=version.number, reason=reason)


def ask_redo(db: Session, user: User, version: FinalVersion) -> None:
    frozen_outcome(version)
    version.redo = "pending"
    audit(db, user, "season.redo", version.season, version=version.number)


def due_versions(db: Session) -> list[int]:
    waiting = (FinalVersion.state == "pending") | (FinalVersion.redo == "pending")
    return list(db.scalars(select(FinalVersion.id).where(waiting).order_by(FinalVersion.id)))


def _freeze(db: Session, version: FinalVersion) -> dict[str, Any]:
    try:
        packed = pack(season_tables(db, version.season))
        settings = season_settings(version.season)
    except WeirwatchError as error:
        return {"state": "failed", "refusal": str(error)}
    # From the archive itself, so that what is kept is known to give this result.
    tables = unpack(packed)
    values = estimated(tables, settings) | {"digest": digest(tables, settings)}
    return values | (
        {"state": "final", "tables": packed} if values["outcome"] else {"state": "failed"}
    )


def _redo(version: FinalVersion) -> dict[str, Any]:
    again = estimated(frozen_tables(version), frozen_outcome(version).settings)
    frozen = (version.outcome or {})["result"]
    same = bool(again["outcome"]) and same_numbers(frozen, again["outcome"]["result"])
    gave = again["refusal"] or "{estimate:,.2f} ({low:,.2f} to {high:,.2f})".format(**again)
    return {
        "redo": "same" if same else "different",
        "redo_note": f"weirwatch {__version__} gave {gave}",
        "redone_at": now(),
    }


def _change(version: FinalVersion, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(version, name, value)


def freeze(db: Session, version: FinalVersion) -> bool:
    """Estimates a pending version from the season's inputs. Returns whether it is final."""
    _change(version, _freeze(db, version))
    return version.state == "final"


def redo(version: FinalVersion) -> None:
    """Estimates again from the frozen inputs, and notes whether the result is the same."""
    _change(version, _redo(version))


def fail_version(context: Context, version_id: int, _seconds: float) -> None:
    with context.session() as db:
        version = db.get_one(FinalVersion, version_id)
        if version.state == "pending":
            _change(version, {"state": "failed", "refusal": FAILED})
        else:
            _change(version, {"redo": "different", "redo_note": FAILED, "redone_at": now()})
