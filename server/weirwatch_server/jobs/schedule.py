"""Every background job, and how often it runs."""

from typing import Final

from sqlalchemy import select

from weirwatch_server.analyses.running import run_waiting
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.mosquitto import write_mosquitto_files
from weirwatch_server.jobs.estimates import work_due
from weirwatch_server.jobs.runner import Job
from weirwatch_server.learning.inference import classify_filmed_rows, classify_new_passages
from weirwatch_server.learning.registry import ask_training
from weirwatch_server.learning.schedule import due_sites
from weirwatch_server.management.updates import send_due
from weirwatch_server.operations.retention import prune_clips
from weirwatch_server.review.sampling import draw_new
from weirwatch_server.seasons.uploads.importing import drop_abandoned
from weirwatch_server.stations.alerts.delivery import deliver_due
from weirwatch_server.stations.alerts.raising import check_stations
from weirwatch_server.store.base import now
from weirwatch_server.store.models.learning import Training


def raise_alerts(context: Context) -> None:
    with context.session() as db:
        check_stations(db, context.settings, now())


def classify_passages(context: Context) -> None:
    classify_new_passages(context)
    classify_filmed_rows(context)


def plan_training(context: Context) -> None:
    with context.session() as db:
        for site_id in due_sites(db):
            ask_training(db, site_id)


def train_asked(context: Context) -> None:
    with context.session() as db:
        asked = select(Training.site_id).where(Training.asked_at.is_not(None))
        sites = list(db.scalars(asked.order_by(Training.asked_at)))
    for site_id in sites:
        # Here, so that a server that never trains does not load the libraries for it.
        from weirwatch_server.learning.training import train_site

        train_site(context, site_id)


def drop_abandoned_uploads(context: Context) -> None:
    with context.session() as db:
        drop_abandoned(db)


def prune_old_clips(context: Context) -> None:
    if days := context.settings.keep_clips_days:
        prune_clips(context, days)


def list_stations_for_mosquitto(context: Context) -> None:
    if folder := context.settings.mosquitto_folder:
        write_mosquitto_files(context, folder)


JOBS: Final = [
    Job("check stations", every_s=30, run=raise_alerts),
    Job("send alerts", every_s=2, run=lambda context: deliver_due(context, now())),
    Job("run updates", every_s=60, run=lambda context: send_due(context, now())),
    Job("analyses", every_s=1, run=run_waiting),
    Job("classify", every_s=2, run=classify_passages),
    Job("plan training", every_s=60, run=plan_training),
    Job("train", every_s=2, run=train_asked),
    Job("sample clips", every_s=2, run=draw_new),
    Job("estimates", every_s=0.5, run=work_due),
    Job("uploads", every_s=3600, run=drop_abandoned_uploads),
    Job("clip retention", every_s=6 * 3600, run=prune_old_clips),
    Job("mosquitto's files", every_s=1, run=list_stations_for_mosquitto),
]
