"""Work off the request path. A module in this package may define either or both of:

    JOBS = [Job("estimates", every_s=5, run=refresh)]      # refresh(context)
    def after_ingest(db: Session, arrival: Arrival) -> None

Jobs run in `weirwatch serve`, each on its own thread, so a slow one delays no other.
"""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from sqlalchemy.orm import Session

from weirwatch_server.context import Context
from weirwatch_server.discovery import modules_in

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    name: str
    every_s: float  # the pause between the end of one run and the start of the next
    run: Callable[[Context], object]


@dataclass
class Arrival:
    """What is new from one station."""

    site_id: int
    station_id: int
    # Passages that are new, or that gained a judgement, a reading or a clip.
    passage_ids: set[int] = field(default_factory=set)
    # Clips that are new, or whose files have now all arrived.
    clip_ids: set[int] = field(default_factory=set)


def all_jobs() -> list[Job]:
    return [job for module in modules_in(__name__) for job in getattr(module, "JOBS", ())]


@cache
def _ingest_hooks() -> list[Callable[[Session, Arrival], None]]:
    return [m.after_ingest for m in modules_in(__name__) if hasattr(m, "after_ingest")]


def announce(db: Session, arrival: Arrival) -> None:
    """Runs the hooks inside ingest's transaction. One that fails loses its own work only."""
    if not (arrival.passage_ids or arrival.clip_ids):
        return
    for hook in _ingest_hooks():
        try:
            with db.begin_nested():
                hook(db, arrival)
        except Exception:
            log.exception("%s failed after ingest", hook.__module__)


def _repeat(job: Job, context: Context, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            job.run(context)
        except Exception:
            if not stop.is_set():  # an abandoned job may find its files gone
                log.exception("the job %s failed, and will run again", job.name)
            stop.wait(10)
        stop.wait(job.every_s)


@contextmanager
def running_jobs(context: Context, jobs: Sequence[Job]) -> Iterator[None]:
    stop = threading.Event()
    threads = [
        threading.Thread(target=_repeat, args=(job, context, stop), name=job.name, daemon=True)
        for job in jobs
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            # A long job is abandoned: its transaction rolls back, and it is redone next time.
            thread.join(timeout=2)
