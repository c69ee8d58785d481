"""Reader test sets, and how well readers agree on them."""

from datetime import datetime
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter
from sqlalchemy import select

from weirwatch_server.estimate.readers import Agreement
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.review import reader_tests
from weirwatch_server.review.answers import Answer
from weirwatch_server.review.cards import Hand, turn_card
from weirwatch_server.review.queue import IN_HAND
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.review import ReaderTest

router = APIRouter()
ReadersTest = Annotated[ReaderTest, allow(ReaderTest, "reader")]


class ReaderTestShown(Shown):
    id: int
    name: str
    species: str | None
    viewings: int
    created_at: datetime


@router.get("/sites/{site_id}/reader-tests", response_model=Page[ReaderTestShown])
def list_reader_tests(db: Db, site: Annotated[Site, allow(Site)], paging: Paging) -> Any:
    return paging.of(db, select(ReaderTest).where(ReaderTest.site_id == site.id))


@router.post("/sites/{site_id}/reader-tests", response_model=ReaderTestShown, status_code=201)
def add_reader_test(
    db: Db,
    user: CurrentUser,
    site: Annotated[Site, allow(Site, "senior", "biologist")],
    new: reader_tests.NewTest,
) -> ReaderTest:
    return reader_tests.create_test(db, user, site, new)


@router.get("/reader-tests/{reader_test_id}/agreement")
def get_agreement(
    db: Db, test: Annotated[ReaderTest, allow(ReaderTest, "senior", "biologist")]
) -> Agreement | None:
    """CV and APE within and between readers. Null until some file has been counted twice."""
    return reader_tests.agreement_on(db, test)


@router.post("/reader-tests/{reader_test_id}/next")
def next_turns(db: Db, user: CurrentUser, test: ReadersTest) -> Hand:
    left = reader_tests.turns_left(db, test, user)
    cards = [turn_card(test, turn, file) for turn, file in islice(left.items(), IN_HAND)]
    return Hand(cards=cards, left=len(left))


@router.post("/reader-tests/{reader_test_id}/turns/{turn}/answer", status_code=204)
def answer_turn(db: Db, user: CurrentUser, test: ReadersTest, turn: int, given: Answer) -> None:
    reader_tests.record(db, user, test, turn, given)


@router.post("/reader-tests/{reader_test_id}/turns/{turn}/undo", status_code=204)
def undo_turn(db: Db, user: CurrentUser, test: ReadersTest, turn: int) -> None:
    reader_tests.take_back(db, user, test, turn)
