"""Turns a reader's answer into a reading, sends it on where it must go, and takes it back."""

import secrets
from collections import Counter
from typing import Annotated, Final

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.domain import NOT_FISH, Adipose, Certainty, Sex
from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields, Line, Species, Title
from weirwatch_server.review.policy import lock_queue, policy_of
from weirwatch_server.review.questions import MAX_QUESTIONS, check_answers
from weirwatch_server.review.queue import hold, is_senior, let_go, open_tasks
from weirwatch_server.store.models import Reading, Seen, Site, User
from weirwatch_server.store.models.review import ReviewTask, TaskKind
from weirwatch_server.store.readings import add_reading, withdraw_reading

MAX_FISH: Final = 999
_Count = Annotated[int, Field(ge=0, le=MAX_FISH)]


class Fish(Fields):
    species: Species
    up: _Count = 0
    down: _Count = 0
    adipose: Adipose = "unknown"
    sex: Sex = "unknown"
    own_columns: dict[Title, Title] | None = Field(
        None,
        exclude_if=lambda own: not own,
        max_length=MAX_QUESTIONS,
        description="Choices for the site's own columns, by name.",
    )


class Answer(Fields):
    """For no fish at all, give one entry whose species is not_fish."""

    seen: Annotated[list[Fish], Field(min_length=1, max_length=20)]
    certainty: Certainty = "good"
    to_senior: bool = False
    note: Line = ""

    def fish_at(self, site: Site) -> list[Fish]:
        if unknown := {fish.species for fish in self.seen} - set(site.species):
            raise InputError(f"{min(unknown)} is not in the species list of {site.name}")
        for fish in self.seen:
            check_answers(site, fish.own_columns or {})
        return [fish for fish in self.seen if fish.species != NOT_FISH and fish.up + fish.down]


def _refresh(db: Session, task: ReviewTask) -> None:
    lock_queue(db, task.site_id)
    db.refresh(task)


def _require_free(task: ReviewTask, user: User) -> None:
    """A hold that ran out is no obstacle, so long as no one else has taken the task."""
    if task.state != "open":
        raise InputError("This clip has already been read, or has left the queue.")
    if task.held_by not in (None, user.id):
        raise InputError("Another reader has taken this clip.")
    if task.not_for == user.id:
        raise InputError("A second reading must be someone else's.")
    if task.for_senior and not is_senior(user, task.site):
        raise InputError("This clip is for a senior reader.")


def answer(db: Session, user: User, task: ReviewTask, given: Answer) -> Reading:
    _refresh(db, task)
    _require_free(task, user)
    seen = [Seen(**fish.model_dump()) for fish in given.fish_at(task.site)]
    reading = Reading(
        site_id=task.site_id,
        source="desk",
        passage_id=task.passage_id,
        clip_id=task.clip_id,
        reader=user.name,
        user_id=user.id,
        role="senior" if is_senior(user, task.site) else "reader",
        certainty=given.certainty,
        review_chance=task.chance,
        blind=task.blind,
        note=given.note,
        seen=seen or [Seen(species=NOT_FISH)],
    )
    if task.kind == "picked":
        # A reader who corrects their own drawn reading does not turn it into a hand-picked one.
        own = (r.review_chance for r in readings_of(db, task) if r.user_id == user.id)
        reading.review_chance = next(own, None)
    add_reading(db, reading)
    task.state, task.reading_id, task.done_by = "done", reading.id, user.id
    let_go(task)
    if reading.role == "reader":
        _send_on(db, task, reading, given.to_senior)
    return reading


def readings_of(db: Session, task: ReviewTask) -> list[Reading]:
    """The current readings of the task's passage or, if it has none, of its clip."""
    subject = (
        (Reading.clip_id == task.clip_id) & Reading.passage_id.is_(None)
        if task.passage_id is None
        else Reading.passage_id == task.passage_id
    )
    query = select(Reading).where(subject, Reading.state == "current")
    return list(db.scalars(query.order_by(Reading.id)))


def _counts(reading: Reading) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    for seen in reading.seen:
        counts[seen.species, "up"] += seen.up
        counts[seen.species, "down"] += seen.down
    return +counts


def disagree(one: Reading, other: Reading) -> bool:
    """On species or numbers, or on a fin that both could see."""
    fins = [Counter[tuple[str, str]](), Counter[tuple[str, str]]()]
    for tally, reading in zip(fins, (one, other), strict=True):
        for seen in reading.seen:
            tally[seen.species, seen.adipose] += seen.up + seen.down
    # More fish called clipped by one than the other leaves room for, or the reverse.
    fin_differs = any(
        first[species, "clipped"] > second[species, "clipped"] + second[species, "unknown"]
        for first, second in (fins, fins[::-1])
        for species, _ in list(first)
    )
    return _counts(one) != _counts(other) or fin_differs


def _send_on(db: Session, task: ReviewTask, reading: Reading, referred: bool) -> None:
    policy = policy_of(db, task.site_id)
    reasons = ["referred"] if referred else []
    # Against the answers as they now stand, since any of them may be a correction.
    at_desk = [other for other in readings_of(db, task) if other.source == "desk"]
    settled = any(other.role == "senior" for other in at_desk)
    if not settled and any(disagree(other, reading) for other in at_desk):
        reasons.append("readers_disagree")
    if task.kind != "first" and any(t.for_senior for t in open_tasks(db, task.clip, task.passage)):
        return  # one senior is enough
    # Whether a reading is checked must not depend on what it says, or on a referral.
    if task.kind == "first" and task.luck < policy.senior_share:
        _follow(db, task, "second", ["second", *reasons], policy.senior_share, for_senior=True)
    elif reasons:
        _follow(db, task, "referral", reasons, None, for_senior=True)
    elif task.kind == "first" and task.luck < policy.senior_share + policy.second_share:
        _follow(db, task, "second", ["second"], policy.second_share, for_senior=False)


def _follow(
    db: Session,
    task: ReviewTask,
    kind: TaskKind,
    reasons: list[str],
    chance: float | None,
    *,
    for_senior: bool,
) -> None:
    following = ReviewTask(
        site_id=task.site_id,
        passage_id=task.passage_id,
        clip_id=task.clip_id,
        kind=kind,
        state="open",
        reasons=reasons,
        chance=chance,
        blind=kind == "second",
        for_senior=for_senior,
        rank=secrets.SystemRandom().random(),
        not_for=task.done_by,
        follows_id=task.id,
    )
    db.add(following)


def mark_unplayable(db: Session, user: User, task: ReviewTask) -> None:
    """The estimate then treats the clip as one that never arrived."""
    _refresh(db, task)
    _require_free(task, user)
    task.state, task.done_by = "unplayable", user.id
    let_go(task)
    audit(db, user, "clip.unplayable", task.clip)


def undo(db: Session, user: User, task: ReviewTask) -> None:
    """Puts the task back in the user's hand. The reading is kept, marked as withdrawn."""
    _refresh(db, task)
    if task.done_by != user.id or task.state not in ("done", "unplayable"):
        raise InputError("Only your own answer can be undone.")
    query = select(ReviewTask).where(
        ReviewTask.clip_id == task.clip_id, ReviewTask.follows_id == task.id
    )
    following = list(db.scalars(query))
    if any(later.state == "done" for later in following):
        raise InputError("Someone has read this clip since, so your reading stands.")
    for later in following:
        later.state = "dropped"
        let_go(later)
    if task.reading is not None:
        withdraw_reading(db, task.reading, user)
    audit(db, user, "reading.undo", task.reading or task.clip)
    task.state, task.reading, task.done_by = "open", None, None
    hold(task, user)
