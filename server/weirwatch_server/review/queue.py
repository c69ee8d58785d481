"""Hands tasks to readers, so that no two hold the same clip."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Final

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.review.policy import lock_queue
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Passage, Site, User
from weirwatch_server.store.models.review import ReviewTask

HOLD: Final = timedelta(minutes=15)
IN_HAND: Final = 3  # the clip on screen, and two that load behind it


def is_senior(user: User, site: Site) -> bool:
    return user.may(site.river_id, "senior")


def _open_to(user: User, site: Site | type[Site], for_senior: bool) -> list[ColumnElement[bool]]:
    return [
        ReviewTask.site_id == site.id,
        ReviewTask.state == "open",
        ReviewTask.for_senior == for_senior,
        or_(ReviewTask.not_for.is_(None), ReviewTask.not_for != user.id),
    ]


def _held(db: Session, site_id: int) -> list[ReviewTask]:
    """The tasks in someone's hand, after taking back those held too long."""
    query = select(ReviewTask).where(ReviewTask.site_id == site_id, ReviewTask.held_by.is_not(None))
    tasks = list(db.scalars(query.execution_options(populate_existing=True)))
    for task in tasks:
        if task.held_until is None or task.held_until < now():
            let_go(task)
    return [task for task in tasks if task.held_by is not None]


def hold(task: ReviewTask, user: User) -> None:
    task.held_by, task.held_until = user.id, now() + HOLD


def let_go(task: ReviewTask) -> None:
    task.held_by = task.held_until = None
    if task.kind == "picked" and task.state == "open":
        task.state = "dropped"  # it was one person's choice, and no one else's work


def deal(db: Session, user: User, site: Site) -> list[ReviewTask]:
    """The tasks that the user now holds, in the order to read them."""
    lock_queue(db, site.id)
    held = _held(db, site.id)
    mine = [task for task in held if task.held_by == user.id]
    mine.sort(key=lambda t: (t.kind != "picked", not t.for_senior, t.rank, t.id))
    taken = {task.clip_id for task in held if task.held_by != user.id}
    for for_senior in (True, False) if is_senior(user, site) else (False,):
        free = select(ReviewTask).where(
            *_open_to(user, site, for_senior),
            ReviewTask.held_by.is_(None),
            ReviewTask.clip_id.not_in(taken),
        )
        mine += db.scalars(free.order_by(ReviewTask.rank).limit(max(IN_HAND - len(mine), 0)))
    for task in mine:
        hold(task, user)
    return mine


def release(db: Session, user: User, site: Site) -> None:
    """Puts back what the user holds, when they leave the desk."""
    lock_queue(db, site.id)
    for task in _held(db, site.id):
        if task.held_by == user.id:
            let_go(task)


def left_at(db: Session, user: User, sites: Sequence[Site]) -> list[int]:
    """At each site, in one query however many there are."""
    counts = [
        select(func.count()).where(*_open_to(user, Site, for_senior)).scalar_subquery()
        for for_senior in (False, True)
    ]
    query = select(Site.id, *counts).where(Site.id.in_([site.id for site in sites]))
    left = {site_id: (plain, hard) for site_id, plain, hard in db.execute(query)}
    return [left[site.id][0] + is_senior(user, site) * left[site.id][1] for site in sites]


def left_for(db: Session, user: User, site: Site) -> int:
    return left_at(db, user, [site])[0]


def open_tasks(db: Session, clip: Clip, passage: Passage | None) -> list[ReviewTask]:
    query = select(ReviewTask).filter_by(
        clip_id=clip.id, passage_id=passage.id if passage else None, state="open"
    )
    return list(db.scalars(query.order_by(ReviewTask.id)))


def pick(db: Session, user: User, chosen: Passage | Clip) -> ReviewTask:
    """A task for a passage, or a clip with none, that the user chose. It is their next card.

    If the queue has a task for it that they may take, that task: picking it would otherwise show
    them the machine's answer before a blind reading.
    """
    clip, passage = (chosen, None) if isinstance(chosen, Clip) else (chosen.clip, chosen)
    if clip is None or not any(f.available and f.name.endswith(".mp4") for f in clip.files):
        raise InputError("There is no video of this passage on the server.")
    if passage is None and clip.reason == "passage":
        raise InputError("This clip is of a counted fish. Pick its passage.")
    lock_queue(db, clip.site_id)
    held = _held(db, clip.site_id)
    if any(task.clip_id == clip.id and task.held_by != user.id for task in held):
        raise InputError("Another reader has this clip now. Try again in a few minutes.")
    for task in held:
        if task.held_by == user.id and task.kind != "picked":
            let_go(task)
    senior = is_senior(user, db.get_one(Site, clip.site_id))
    queued = (
        task
        for task in open_tasks(db, clip, passage)
        if task.not_for != user.id and (senior or not task.for_senior)
    )
    task = next(queued, None) or ReviewTask(
        site_id=clip.site_id,
        passage_id=passage.id if passage else None,
        clip_id=clip.id,
        kind="picked",
        state="open",
        reasons=["picked"],
        rank=0.0,
    )
    hold(task, user)
    db.add(task)
    db.flush()
    return task
