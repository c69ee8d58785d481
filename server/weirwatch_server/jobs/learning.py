"""Judges Vaki rows and sonar targets, and trains the sites that are due."""

from sqlalchemy import select

from weirwatch_server.context import Context
from weirwatch_server.jobs import Job
from weirwatch_server.learning.registry import ask_training
from weirwatch_server.learning.schedule import due_sites
from weirwatch_server.store.models.learning import Training


def judge(context: Context) -> None:
    # Ingest imports this package, and the judge stores its work through ingest.
    from weirwatch_server.learning.judging import judge_filmed_rows, judge_new_passages

    judge_new_passages(context)
    judge_filmed_rows(context)


def plan_training(context: Context) -> None:
    with context.session() as db:
        for site_id in due_sites(db):
            ask_training(db, site_id)


def train_asked(context: Context) -> None:
    with context.session() as db:
        asked = select(Training.site_id).where(Training.asked_at.is_not(None))
        sites = list(db.scalars(asked.order_by(Training.asked_at)))
    for site_id in sites:
        from weirwatch_server.learning.teaching import teach

        teach(context, site_id)


JOBS = [
    Job("judge", every_s=2, run=judge),
    Job("plan training", every_s=60, run=plan_training),
    Job("train", every_s=2, run=train_asked),
]
