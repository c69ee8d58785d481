"""Each season's latest estimate. Pages read it, and a background job keeps it current."""

import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Final, Literal

from sqlalchemy import select, update
from sqlalchemy.orm import Session, undefer

from weirwatch import __version__
from weirwatch.errors import WeirwatchError
from weirwatch_server.core.context import Context
from weirwatch_server.estimate.counter import CounterEstimate, CounterSettings, CounterTables
from weirwatch_server.estimate.counter.outcome import Outcome, from_json, make_outcome, to_json
from weirwatch_server.seasons.archive import digest
from weirwatch_server.seasons.changes.effects import note_effects
from weirwatch_server.seasons.settings import season_settings
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.seasons.tables.history import same_run
from weirwatch_server.store.base import now
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Season, Site
from weirwatch_server.store.models.seasons import LatestEstimate
from weirwatch_server.store.revision import site_revision, site_revisions

State = Literal["pending", "current", "stale", "refused"]
FAILED: Final = "the estimate failed; the server's log has the details"
_NO_REVISION: Final = -1
_STREAM_REST_S: Final = 5.0
_REST_RATIO: Final = 4
_MOST_DOUBLINGS: Final = 7


@dataclass(frozen=True)
class Cached:
    state: State
    outcome: Outcome | None = None
    refusal: str = ""
    digest: str = ""
    computed_at: datetime | None = None
    revision: int | None = None  # the site's, when it was last checked
    awaits_entries: bool = False  # stale by what people entered, and not only by stations' events

    @property
    def estimate(self) -> CounterEstimate | None:
        return self.outcome.result if self.outcome else None


def cached_estimate(db: Session, season: Season) -> Cached:
    query = select(LatestEstimate).filter_by(season_id=season.id, software=__version__)
    query = query.options(undefer(LatestEstimate.outcome)).execution_options(populate_existing=True)
    if (row := db.scalar(query)) is None:
        return Cached("pending")
    state: State = "current" if row.outcome else "refused"
    if row.revision != site_revision(db, season.site_id):
        state = "stale"
    people = db.scalar(select(Site.revision).filter_by(id=season.site_id))
    outcome = from_json(row.outcome) if row.outcome else None
    awaited = row.people_revision != people
    return Cached(state, outcome, row.refusal, row.digest, row.computed_at, row.revision, awaited)


def wanted_estimate(db: Session, season: Season) -> Cached:
    """The same, for somebody who is looking: a season that was left to rest is checked soon."""
    cached = cached_estimate(db, season)
    if cached.state == "stale":
        resting = (LatestEstimate.season_id == season.id) & (LatestEstimate.idle_checks > 0)
        if db.scalar(select(LatestEstimate.id).where(resting)):
            db.execute(update(LatestEstimate).where(resting).values(idle_checks=0))
    return cached


def _rest(row: LatestEstimate, by_people: bool) -> timedelta:
    """In proportion to the cost, so that a stream of events cannot keep a core busy.

    Today's fish move the revision of every past season too, so each vain check doubles the rest.
    """
    rest = row.seconds * _REST_RATIO * 2 ** min(row.idle_checks, _MOST_DOUBLINGS)
    return timedelta(seconds=rest if by_people else max(rest, _STREAM_REST_S))


def due_seasons(db: Session) -> list[int]:
    """Out of date, and rested. Those that last changed come first, and then the newest."""
    revisions, due = site_revisions(db), []
    query = (
        select(Season.id, Season.site_id, Site.revision, LatestEstimate)
        .join(Site, Site.id == Season.site_id)
        .outerjoin(LatestEstimate, LatestEstimate.season_id == Season.id)
        .order_by(Season.end.desc())
    )
    for season_id, site_id, people, row in db.execute(query):
        if row is None or row.software != __version__:
            due.append((0, season_id))
        elif row.revision != revisions.get(site_id):
            waited = abs(now() - row.checked_at)  # the clock may have been put back
            if waited >= _rest(row, row.people_revision != people):
                due.append((row.idle_checks, season_id))
    return [season_id for _, season_id in sorted(due, key=lambda pair: pair[0])]


def _refused(reason: str) -> dict[str, Any]:
    numbers = dict.fromkeys(("estimate", "low", "high", "level", "outcome"))
    return numbers | {"refusal": reason, "software": __version__, "computed_at": now()}


def estimated(tables: CounterTables, settings: CounterSettings) -> dict[str, Any]:
    """The values of an `Estimated` row, but for its digest."""
    try:
        outcome = make_outcome(tables, settings)
    except WeirwatchError as error:
        return _refused(str(error))
    numbers = {name: getattr(outcome.result, name) for name in ("estimate", "low", "high", "level")}
    return _refused("") | numbers | {"outcome": to_json(outcome)}


def _revisions(db: Session, season: Season) -> dict[str, Any]:
    people = db.scalar(select(Site.revision).filter_by(id=season.site_id))
    return {"revision": site_revision(db, season.site_id), "people_revision": people}


def _keep(context: Context, season_id: int, values: dict[str, Any], seconds: float) -> None:
    values = values | {"checked_at": now(), "seconds": seconds}
    with context.session() as db:
        note_effects(db, season_id, values)
        insert = upsert(db, LatestEstimate).values(season_id=season_id, **values)
        db.execute(insert.on_conflict_do_update(index_elements=["season_id"], set_=values))
        if not values["idle_checks"]:
            season = db.get_one(Season, season_id)
            later = select(Season.id).where(same_run(season), Season.start > season.end)
            stale = update(LatestEstimate).where(LatestEstimate.season_id.in_(later))
            db.execute(stale.values(revision=_NO_REVISION, idle_checks=0))


def keep_failure(context: Context, season_id: int, seconds: float) -> None:
    """So that a season which cannot be estimated says so, and waits for a change like any other."""
    with context.session() as db:
        values = _revisions(db, db.get_one(Season, season_id))
    _keep(context, season_id, values | _refused(FAILED) | {"digest": "", "idle_checks": 0}, seconds)


def refresh(context: Context, season_id: int) -> None:
    """Reads the season, and estimates it again unless its inputs are as they were."""
    started = time.monotonic()
    with context.session() as db:
        values = _revisions(db, db.get_one(Season, season_id))
    with context.session() as db:
        season = db.get_one(Season, season_id)
        before = db.scalar(select(LatestEstimate).filter_by(season_id=season_id))
        try:
            inputs = season_tables(db, season), season_settings(season)
        except WeirwatchError as error:
            inputs = None
            values |= _refused(str(error)) | {"digest": "", "idle_checks": 0}
    if inputs is not None:
        values["digest"] = digest(*inputs)
        if before and (before.digest, before.software) == (values["digest"], __version__):
            values["idle_checks"] = before.idle_checks + 1
        else:
            values |= estimated(*inputs) | {"idle_checks": 0}
    _keep(context, season_id, values, time.monotonic() - started)
