"""The review queue: its state, its policy, and reading from it."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter
from sqlalchemy import select

from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.review import answers, queue
from weirwatch_server.review.cards import Card, Hand, task_card
from weirwatch_server.review.policy import Policy, policy_of, set_policy
from weirwatch_server.review.summary import QueueSummary, summarise_queue
from weirwatch_server.store.models import Passage, Site
from weirwatch_server.store.models.review import ReviewTask, TaskState

router = APIRouter()
ReadersSite = Annotated[Site, allow(Site, "reader")]
BiologistsSite = Annotated[Site, allow(Site, "biologist")]
Task = Annotated[ReviewTask, allow(ReviewTask, "reader")]


class TaskShown(Shown):
    id: int
    passage_id: int | None
    clip_id: int
    kind: str
    state: str
    reasons: list[str]
    chance: float | None
    blind: bool
    for_senior: bool
    reading_id: int | None
    created_at: datetime


class Saved(Shown):
    reading_id: int


@router.get("/sites/{site_id}/review")
def get_queue(db: Db, site: Annotated[Site, allow(Site)]) -> QueueSummary:
    return summarise_queue(db, site.id)


@router.get("/sites/{site_id}/review/tasks", response_model=Page[TaskShown])
def list_tasks(db: Db, site: BiologistsSite, paging: Paging, state: TaskState | None = None) -> Any:
    """Each with its chance of having been drawn, and its reasons."""
    query = select(ReviewTask).where(ReviewTask.site_id == site.id)
    return paging.of(db, query.where(ReviewTask.state == state) if state else query)


@router.get("/sites/{site_id}/review/policy")
def get_policy(db: Db, site: Annotated[Site, allow(Site)]) -> Policy:
    return policy_of(db, site.id)


@router.put("/sites/{site_id}/review/policy")
def put_policy(db: Db, user: CurrentUser, site: BiologistsSite, policy: Policy) -> Policy:
    """It holds for later draws. What is already queued keeps its chance."""
    set_policy(db, user, site, policy)
    return policy


@router.post("/sites/{site_id}/review/next")
def next_tasks(db: Db, user: CurrentUser, site: ReadersSite) -> Hand:
    """The few tasks that you now hold. No one else is given their clips for 15 minutes."""
    cards = [task_card(db, task) for task in queue.deal(db, user, site)]
    return Hand(cards=cards, left=queue.left_for(db, user, site))


@router.post("/sites/{site_id}/review/release", status_code=204)
def release_tasks(db: Db, user: CurrentUser, site: ReadersSite) -> None:
    queue.release(db, user, site)


@router.post("/passages/{passage_id}/pick")
def pick_passage(
    db: Db, user: CurrentUser, passage: Annotated[Passage, allow(Passage, "reader")]
) -> Card:
    """To read a passage that was not drawn. Such a reading counts for itself only."""
    return task_card(db, queue.pick(db, user, passage))


@router.post("/review-tasks/{review_task_id}/answer")
def answer_task(db: Db, user: CurrentUser, task: Task, given: answers.Answer) -> Saved:
    return Saved(reading_id=answers.answer(db, user, task, given).id)


@router.post("/review-tasks/{review_task_id}/unplayable", status_code=204)
def mark_task_unplayable(db: Db, user: CurrentUser, task: Task) -> None:
    answers.mark_unplayable(db, user, task)


@router.post("/review-tasks/{review_task_id}/undo", status_code=204)
def undo_task(db: Db, user: CurrentUser, task: Task) -> None:
    answers.undo(db, user, task)
