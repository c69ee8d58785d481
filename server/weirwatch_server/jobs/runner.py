"""Runs each job on its own thread, so that a slow one delays no other."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from weirwatch_server.core.context import Context

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    name: str
    every_s: float  # the pause between the end of one run and the start of the next
    run: Callable[[Context], object]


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
