"""Runs the analyses that people have asked for."""

from weirwatch_server.context import Context
from weirwatch_server.jobs import Job


def _run(context: Context) -> None:
    # Here, because a worker that only ingests needs no estimator.
    from weirwatch_server.analyses.running import run_waiting

    run_waiting(context)


JOBS = [Job("analyses", every_s=1, run=_run)]
