"""Runs estimates off the request path. A large season goes to a child process."""

import logging
import time
from typing import Final, Literal

from sqlalchemy import func, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from weirwatch_server.core.child_process import in_child
from weirwatch_server.core.context import Context
from weirwatch_server.reconciling.frozen import complete_version
from weirwatch_server.seasons.estimates.cache import due_seasons, keep_failure, refresh
from weirwatch_server.seasons.estimates.versions import due_versions, fail_version
from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.models import Passage, Season
from weirwatch_server.store.models.seasons import FinalVersion, Upload

log = logging.getLogger(__name__)
LARGE_PASSAGES: Final = 30_000
Task = Literal["season", "version"]
_TASKS: Final = {"season": (refresh, keep_failure), "version": (complete_version, fail_version)}


def _is_large(db: Session, season: Season) -> bool:
    window = Window.around(season)
    some = select(Passage.id).where(window.holds(Passage, Passage.time)).limit(LARGE_PASSAGES)
    count = db.scalar(select(func.count()).select_from(some.subquery())) or 0
    uploads = select(Upload.findings).filter_by(site_id=season.site_id, state="imported")
    uploads = uploads.where(Upload.first <= window.last, Upload.last >= window.first)
    count += sum(found["rows"].get("passages", 0) for found in db.scalars(uploads))
    return bool(count >= LARGE_PASSAGES)


def _season(db: Session, task: Task, number: int) -> Season | None:
    """None once it has been removed."""
    if task == "season":
        return db.get(Season, number)
    return version.season if (version := db.get(FinalVersion, number)) else None


def _attempt(context: Context, task: Task, number: int) -> None:
    work, give_up = _TASKS[task]
    with context.session() as db:
        if (season := _season(db, task, number)) is None:
            return
        large = _is_large(db, season)
    started = time.monotonic()
    try:
        if large:
            in_child(context, work, number)
        else:
            work(context, number)
    except OperationalError:
        raise  # no fault of the season's: try again
    except Exception:
        with context.session() as db:
            if _season(db, task, number) is None:
                return
        log.exception("estimating %s %s failed", task, number)
        give_up(context, number, time.monotonic() - started)


def work_due(context: Context) -> None:
    """One turn through all that is due, one at a time. Final versions do not wait their turn."""
    with context.session() as db:
        seasons = due_seasons(db)
    for season_id in [None, *seasons]:
        if season_id is not None:
            _attempt(context, "season", season_id)
        with context.session() as db:
            versions = due_versions(db)
        for version_id in versions:
            _attempt(context, "version", version_id)
