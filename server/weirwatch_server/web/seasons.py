"""A season's page, its final versions and its settings."""

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch_server import places
from weirwatch_server.api.estimates import AnySeason, OwnSeason, OwnVersion
from weirwatch_server.core.fields import SeasonFields
from weirwatch_server.exports.downloads import other_sections
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.report.counter import counter_sections, headline
from weirwatch_server.report.methods import day_table
from weirwatch_server.seasons.estimates import versions
from weirwatch_server.seasons.estimates.cache import wanted_estimate
from weirwatch_server.seasons.estimates.summaries import standings
from weirwatch_server.seasons.evidence.kinds import Noted
from weirwatch_server.seasons.settings import (
    EstimateOptions,
    change_options,
    known_truth,
    season_options,
)
from weirwatch_server.store.models import Season
from weirwatch_server.web.forms import Refused, Typed, attempt, pairs, pairs_text

router = APIRouter()


@router.get("/seasons/{season_id}")
def season_page(request: Request, db: Db, season: AnySeason) -> Response:
    cached = wanted_estimate(db, season)
    outcome = cached.outcome
    return render(
        request,
        "seasons/season.html",
        season=season,
        cached=cached,
        standing=standings(db, [season])[0],
        headline=outcome and headline(outcome.result, known_truth(season)),
        sections=outcome and counter_sections(outcome),
        has_report=bool(outcome or other_sections(db, season)),
        days=outcome and day_table(outcome),
    )


def _versions(request: Request, db: Session, season: Season, refused: Refused) -> Response:
    return render(
        request,
        "seasons/versions.html",
        season=season,
        cached=wanted_estimate(db, season),
        standing=standings(db, [season])[0],
        versions=versions.versions_of(db, season),
        refused=refused,
    )


@router.get("/seasons/{season_id}/versions")
def versions_page(request: Request, db: Db, season: AnySeason) -> Response:
    return _versions(request, db, season, Refused())


@router.post("/seasons/{season_id}/versions")
def finalise(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    def ask() -> Response:
        versions.finalise(db, user, season, Noted.check(**typed).note)
        return redirect(f"/seasons/{season.id}/versions")

    return attempt(db, "final", typed, ask, lambda refused: _versions(request, db, season, refused))


@router.post("/versions/{final_version_id}/redo")
def redo(db: Db, user: CurrentUser, version: OwnVersion) -> Response:
    versions.ask_redo(db, user, version)
    return redirect(f"/seasons/{version.season_id}/versions")


def _settings(request: Request, season: Season, refused: Refused) -> Response:
    options = season_options(season)
    usual = options.model_dump() | {"runs": pairs_text(options.runs)}
    return render(request, "seasons/settings.html", season=season, usual=usual, refused=refused)


@router.get("/seasons/{season_id}/settings")
def settings_page(request: Request, season: OwnSeason) -> Response:
    return _settings(request, season, Refused())


@router.post("/seasons/{season_id}")
def change_season(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    def change() -> Response:
        places.save_season(db, user, season, SeasonFields.check(**typed))
        return redirect(f"/seasons/{season.id}", "The season is saved.")

    return attempt(db, "season", typed, change, lambda refused: _settings(request, season, refused))


@router.post("/seasons/{season_id}/settings")
def change_settings(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    def change() -> Response:
        runs = pairs(typed.get("runs", ""), "runs")
        change_options(db, user, season, EstimateOptions.check(**{**typed, "runs": runs}))
        return redirect(f"/seasons/{season.id}", "The settings are saved.")

    return attempt(
        db, "options", typed, change, lambda refused: _settings(request, season, refused)
    )
