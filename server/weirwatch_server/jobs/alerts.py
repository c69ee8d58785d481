"""Watches the stations, and sends what there is to tell."""

from weirwatch_server.context import Context
from weirwatch_server.jobs import Job
from weirwatch_server.stations.alerts import check_stations
from weirwatch_server.stations.delivery import deliver_due
from weirwatch_server.store.base import now


def _check(context: Context) -> None:
    with context.session() as db:
        check_stations(db, context.settings, now())


JOBS = [
    Job("check stations", every_s=30, run=_check),
    Job("send alerts", every_s=2, run=lambda context: deliver_due(context, now())),
]
