"""The reader's pages: the queues, the desk, finding a clip, and reader tests."""

from collections import Counter
from datetime import datetime
from typing import Annotated, Final

from fastapi import APIRouter, Form, Request, Response
from sqlalchemy import select

from weirwatch.domain import NOT_FISH, SPECIES, UNIDENTIFIED
from weirwatch.errors import InputError
from weirwatch_server.http_common.access import CurrentUser, allow, somewhere
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.review import clip_search, queue, reader_tests
from weirwatch_server.review.policy import Policy, policy_of, set_policy
from weirwatch_server.review.questions import Questions, questions_of, set_questions
from weirwatch_server.review.summary import missing_clips, summarise_queue
from weirwatch_server.store.models import Clip, Passage, Site, User
from weirwatch_server.store.models.review import ReaderTest
from weirwatch_server.store.rivers import on_rivers
from weirwatch_server.web.forms import PageForm, Typed

router = APIRouter()

ReadersSite = Annotated[Site, allow(Site, "reader")]
_LETTERS: Final = {"other": "O", UNIDENTIFIED: "I", NOT_FISH: "N"}
_QUESTION_KEYS: Final = "DGHJKL"


def _species_keys(site: Site) -> dict[str, str]:
    """The first three digits are the same at every site. A site's own species come next."""
    ordered = dict.fromkeys([*SPECIES[:3], *site.extra_species, *SPECIES[3:]])
    digits = iter("1234567890")
    return {name: next(digits, "") for name in ordered if name not in _LETTERS} | _LETTERS


def _desk(request: Request, user: User, site: Site, test: ReaderTest | None) -> Response:
    source = f"reader-tests/{test.id}" if test else f"sites/{site.id}/review"
    return render(
        request,
        "review/desk.html",
        site=site,
        test=test,
        source=f"/api/v1/{source}",
        species=_species_keys(site),
        questions=list(zip(questions_of(site).columns.items(), _QUESTION_KEYS, strict=False)),
        senior=queue.is_senior(user, site),
    )


@router.get("/review")
def queues(request: Request, db: Db, user: Annotated[User, somewhere("reader")]) -> Response:
    query = select(Site).where(on_rivers(user, Site.river_id, "reader")).order_by(Site.name)
    sites = db.scalars(query).all()
    left = zip(sites, queue.left_at(db, user, sites), strict=True)
    return render(request, "review/sites.html", queues=sorted(left, key=lambda pair: not pair[1]))


@router.get("/sites/{site_id}/review")
def site_queue(
    request: Request,
    db: Db,
    user: CurrentUser,
    site: Annotated[Site, allow(Site, "reader", "biologist")],
) -> Response:
    tests = select(ReaderTest).where(ReaderTest.site_id == site.id).order_by(ReaderTest.id.desc())
    return render(
        request,
        "review/queue.html",
        site=site,
        queue=summarise_queue(db, site.id),
        missing=missing_clips(db, site.id),
        policy=policy_of(db, site.id),
        questions=questions_of(site).columns,
        tests=db.scalars(tests).all(),
        reads=user.may(site.river_id, "reader"),
        oversees=user.may(site.river_id, "senior", "biologist"),
    )


@router.get("/sites/{site_id}/review/desk")
def desk(request: Request, user: CurrentUser, site: ReadersSite) -> Response:
    return _desk(request, user, site, None)


@router.get("/sites/{site_id}/review/clips")
def find_clips(
    request: Request,
    db: Db,
    user: CurrentUser,
    site: ReadersSite,
    start: datetime | None = None,
) -> Response:
    found = clip_search.clips_from(db, user, site, start)
    return render(request, "review/clips.html", site=site, **vars(found))


@router.post("/passages/{passage_id}/pick")
def pick(
    db: Db, user: CurrentUser, passage: Annotated[Passage, allow(Passage, "reader")]
) -> Response:
    queue.pick(db, user, passage)
    return redirect(f"/sites/{passage.site_id}/review/desk")


@router.post("/clips/{clip_id}/pick")
def pick_clip(db: Db, user: CurrentUser, clip: Annotated[Clip, allow(Clip, "reader")]) -> Response:
    queue.pick(db, user, clip)
    return redirect(f"/sites/{clip.site_id}/review/desk")


class PolicyForm(PageForm):
    """The policy with its shares as percentages."""

    audit_share: float
    flagged_share: float
    doubtful_share: float
    senior_share: float
    second_share: float
    min_confidence: float
    min_visibility: float
    min_length_cm: float
    max_length_cm: float
    flag_adipose: bool = False


@router.post("/sites/{site_id}/review/policy")
def save_policy(
    db: Db,
    user: CurrentUser,
    site: Annotated[Site, allow(Site, "biologist")],
    form: Annotated[PolicyForm, Form()],
) -> Response:
    values = form.model_dump()
    shares = [name for name in values if not name.endswith(("_cm", "_adipose"))]
    set_policy(db, user, site, Policy.check(**values | {n: values[n] / 100 for n in shares}))
    return redirect(f"/sites/{site.id}/review", "Saved. It holds for later passages.")


@router.post("/sites/{site_id}/review/own-columns")
def save_own_columns(
    db: Db, user: CurrentUser, site: Annotated[Site, allow(Site, "biologist")], typed: Typed
) -> Response:
    columns = {}
    for line in filter(str.strip, typed.get("columns", "").splitlines()):
        name, _, listed = line.partition(":")
        choices = list(dict.fromkeys(filter(None, map(str.strip, listed.split(",")))))
        if len(choices) < 2:
            raise InputError(f"Give {name.strip()} a colon and then at least two choices.")
        columns[name.strip()] = choices
    set_questions(db, user, site, Questions.check(columns=columns))
    return redirect(f"/sites/{site.id}/review", "Saved. Readers get it when they reload the desk.")


class TestForm(reader_tests.NewTest, PageForm):
    """A new reader test, as its form sends it."""


@router.post("/sites/{site_id}/reader-tests")
def add_test(
    db: Db,
    user: CurrentUser,
    site: Annotated[Site, allow(Site, "senior", "biologist")],
    form: Annotated[TestForm, Form()],
) -> Response:
    reader_tests.create_test(db, user, site, form)
    return redirect(f"/sites/{site.id}/review", "The test is ready for the readers.")


@router.get("/reader-tests/{reader_test_id}/desk")
def take_test(
    request: Request, user: CurrentUser, test: Annotated[ReaderTest, allow(ReaderTest, "reader")]
) -> Response:
    return _desk(request, user, test.site, test)


@router.get("/reader-tests/{reader_test_id}")
def agreement(
    request: Request, db: Db, test: Annotated[ReaderTest, allow(ReaderTest, "senior", "biologist")]
) -> Response:
    return render(
        request,
        "review/agreement.html",
        site=test.site,
        test=test,
        agreement=reader_tests.agreement_on(db, test),
        viewed=Counter(viewing.user.name for viewing in reader_tests.viewings_of(db, test)),
    )
