"""Keeps each season's estimate current, and clears away uploads that were never imported."""

from weirwatch_server.context import Context
from weirwatch_server.jobs import Job


def _estimate(context: Context) -> None:
    # Here, because ingest loads this module, and a worker that only ingests needs no pandas.
    from weirwatch_server.seasons.worker import work_due

    work_due(context)


def _tidy(context: Context) -> None:
    from weirwatch_server.seasons.uploads import drop_abandoned

    with context.session() as db:
        drop_abandoned(db)


JOBS = [Job("estimates", every_s=0.5, run=_estimate), Job("uploads", every_s=3600, run=_tidy)]
