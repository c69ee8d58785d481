"""A programme's own columns at the desk, and the table of fish that holds them."""

from typing import Annotated

from fastapi import APIRouter, Response

from weirwatch_server.exports.downloads import MEDIA_TYPES, file_name
from weirwatch_server.exports.fish_table import fish_file
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.review.questions import Questions, questions_of, set_questions
from weirwatch_server.store.models import Season, Site

router = APIRouter()


# Not for readers: it holds the answers that a blind reading hides.
@router.get("/seasons/{season_id}/fish.csv", response_class=Response)
def download_fish(db: Db, season: Annotated[Season, allow(Season, "biologist")]) -> Response:
    """A row for each fish of any species, with zoned times and the programme's own columns."""
    return download(fish_file(db, season), file_name(season, "fish.csv", None), MEDIA_TYPES["csv"])


@router.get("/sites/{site_id}/own-columns")
def get_own_columns(site: Annotated[Site, allow(Site)]) -> Questions:
    """What the desk asks about each fish, beyond species, fin and sex."""
    return questions_of(site)


@router.put("/sites/{site_id}/own-columns")
def set_own_columns(
    db: Db, user: CurrentUser, site: Annotated[Site, allow(Site, "biologist")], asked: Questions
) -> Questions:
    set_questions(db, user, site, asked)
    return asked
