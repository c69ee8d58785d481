"""Test sets: the same clips counted again and again, to measure how readers agree."""

import random
from typing import Annotated, Final

import pandas as pd
from pydantic import Field
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import BLANK_IS_NONE, Fields, Species, Title
from weirwatch_server.estimate.readers import Agreement, reader_agreement
from weirwatch_server.review.answers import Answer
from weirwatch_server.store.base import MAX_ID
from weirwatch_server.store.models import Clip, Passage, Site, User
from weirwatch_server.store.models.review import ReaderTest, ReaderTestFile, ReviewTask, Viewing

_RECENT: Final = 2000  # clips among which a set is chosen


class NewTest(Fields):
    """With no `clip_ids`, half the files are the busiest recent clips and half are random."""

    name: Title
    species: Annotated[Species | None, BLANK_IS_NONE] = None
    files: Annotated[int, Field(ge=1, le=50)] = 10
    viewings: Annotated[int, Field(ge=1, le=10)] = 5
    clip_ids: list[Annotated[int, Field(ge=1, le=MAX_ID)]] = Field(default=[], max_length=50)


def _playable(site: Site) -> Select[int]:
    # A test has no way to skip a clip.
    broken = select(ReviewTask.clip_id).filter_by(site_id=site.id, state="unplayable")
    here = Clip.arrived_at.is_not(None) & Clip.purged_at.is_(None)
    return select(Clip.id).where(Clip.site_id == site.id, here, Clip.id.not_in(broken))


def _choose(db: Session, site: Site, files: int) -> list[int]:
    recent = _playable(site).where(Clip.reason == "passage").order_by(Clip.start.desc())
    clips = list(db.scalars(recent.limit(_RECENT)))
    if len(clips) < files:
        raise InputError(f"{site.name} has {len(clips)} clips of fish, and this needs {files}")
    counts = select(Passage.clip_id, func.count()).where(Passage.clip_id.in_(clips))
    fish = dict(db.execute(counts.group_by(Passage.clip_id)).all())
    # Everyone agrees on one clear fish, so a set of those would flatter the readers.
    random.shuffle(clips)
    busiest = sorted(clips, key=lambda clip: -fish.get(clip, 0))[: files // 2]
    return busiest + [clip for clip in clips if clip not in busiest][: files - len(busiest)]


def create_test(db: Session, by: User, site: Site, new: NewTest) -> ReaderTest:
    if new.species not in (None, *site.species):
        raise InputError(f"{new.species} is not in the species list of {site.name}")
    clips = list(dict.fromkeys(new.clip_ids)) or _choose(db, site, new.files)
    if absent := set(clips) - set(db.scalars(_playable(site).where(Clip.id.in_(clips)))):
        raise InputError(f"{site.name} has no clip {min(absent)} that can be played")
    files = [ReaderTestFile(clip_id=clip) for clip in clips]
    test = ReaderTest(
        site_id=site.id, name=new.name, species=new.species, viewings=new.viewings, files=files
    )
    db.add(test)
    audit(db, by, "reader_test.create", test)
    return test


def viewings_of(db: Session, test: ReaderTest, user: User | None = None) -> list[Viewing]:
    query = select(Viewing).where(Viewing.file_id.in_([file.id for file in test.files]))
    if user is not None:
        query = query.where(Viewing.user_id == user.id)
    return list(db.scalars(query.order_by(Viewing.id)))


def schedule(test: ReaderTest, user: User) -> list[tuple[ReaderTestFile, int]]:
    """Each turn's file and viewing number. Rounds are shuffled, so that no order is learnt."""
    rng = random.Random(f"{test.id} {user.id}")
    turns: list[tuple[ReaderTestFile, int]] = []
    for number in range(1, test.viewings + 1):
        files = rng.sample(test.files, len(test.files))
        if turns and files[0] is turns[-1][0]:
            files.reverse()
        turns += [(file, number) for file in files]
    return turns


def turns_left(db: Session, test: ReaderTest, user: User) -> dict[int, ReaderTestFile]:
    done = {(viewing.file_id, viewing.number) for viewing in viewings_of(db, test, user)}
    turns = enumerate(schedule(test, user), 1)
    return {turn: file for turn, (file, number) in turns if (file.id, number) not in done}


def _turn(test: ReaderTest, user: User, turn: int) -> tuple[ReaderTestFile, int]:
    turns = schedule(test, user)
    if not 1 <= turn <= len(turns):
        raise InputError(f"this test has {len(turns)} turns")
    return turns[turn - 1]


def record(db: Session, user: User, test: ReaderTest, turn: int, given: Answer) -> Viewing:
    file, number = _turn(test, user, turn)
    if turn not in turns_left(db, test, user):
        raise InputError("You have already answered this turn.")
    fish = [fish for fish in given.fish_at(test.site) if test.species in (None, fish.species)]
    count = sum(one.up + one.down for one in fish)
    viewing = Viewing(file_id=file.id, user_id=user.id, number=number, count=count)
    db.add(viewing)
    db.flush()
    return viewing


def take_back(db: Session, user: User, test: ReaderTest, turn: int) -> None:
    """Only the last answer, so that a slip can be mended but a score cannot be polished."""
    file, number = _turn(test, user, turn)
    last = viewings_of(db, test, user)[-1:]
    if [(viewing.file_id, viewing.number) for viewing in last] != [(file.id, number)]:
        raise InputError("In a test, only your last answer can be undone.")
    audit(db, user, "viewing.undo", test, turn=turn, count=last[0].count)
    db.delete(last[0])


def agreement_on(db: Session, test: ReaderTest) -> Agreement | None:
    """None until some file has been counted twice."""
    names = {file.id: f"file {position}" for position, file in enumerate(test.files, 1)}
    viewings = sorted(viewings_of(db, test), key=lambda viewing: viewing.file_id)
    rows = [(viewing.user.name, names[viewing.file_id], viewing.count) for viewing in viewings]
    try:
        return reader_agreement(pd.DataFrame(rows, columns=["reader", "file", "count"]))
    except NotEstimableError:
        return None
