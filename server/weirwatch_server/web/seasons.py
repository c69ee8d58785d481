"""A season's page, its final versions and its settings."""

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch_server import places
from weirwatch_server.api.estimates import AnySeason, OwnSeason, OwnVersion
from weirwatch_server.core.fields import SeasonFields
from weirwatch_server.exports.downloads import other_sections, run_blocks
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.management import display
from weirwatch_server.management.outlook import season_outlook
from weirwatch_server.management.wording import statement
from weirwatch_server.reconciling import frozen
from weirwatch_server.report.counter import counter_sections, headline
from weirwatch_server.report.methods import day_table
from weirwatch_server.seasons.estimates import versions
from weirwatch_server.seasons.estimates.cache import wanted_estimate
from weirwatch_server.seasons.estimates.published import fish_name, publish, published_version
from weirwatch_server.seasons.estimates.summaries import summaries, version_numbers
from weirwatch_server.seasons.evidence.kinds import Noted
from weirwatch_server.seasons.settings import (
    EstimateOptions,
    change_options,
    known_truth,
    season_options,
)
from weirwatch_server.store.models import Season
from weirwatch_server.web.forms import Refused, Typed, attempt, pairs, pairs_text
from weirwatch_server.web.ledger import linked

router = APIRouter()


@router.get("/seasons/{season_id}")
def season_page(request: Request, db: Db, season: AnySeason, latest: bool = False) -> Response:
    """The final version where one stands, unless `latest` asks for the latest estimate."""
    cached, (summary,) = wanted_estimate(db, season), summaries(db, [season])
    live = publish(cached.outcome, season.run) if cached.outcome else None
    shown = published_version(summary.final) if summary.final and not latest else live
    outcome = shown.whole if shown else None
    return render(
        request,
        "seasons/season.html",
        season=season,
        cached=cached,
        standing=summary,
        live=live,
        outlook=shown and season_outlook(db, season, shown),
        display=display,
        linked=linked,
        statement=statement,
        final=shown and shown.version,
        outcome=outcome,
        headline=shown
        and outcome
        and (run_blocks(shown) or [headline(outcome.result, known_truth(season))]),
        sections=outcome and counter_sections(outcome),
        has_report=bool(outcome or other_sections(db, season)),
        days=outcome and day_table(outcome),
    )


def _versions(request: Request, db: Session, season: Season, refused: Refused) -> Response:
    cached, (summary,) = wanted_estimate(db, season), summaries(db, [season])
    listed = versions.versions_of(db, season)
    return render(
        request,
        "seasons/versions.html",
        season=season,
        cached=cached,
        live=cached.outcome and publish(cached.outcome, season.run),
        standing=summary,
        others_changed=summary.final and frozen.sources_changed(db, summary.final),
        versions=listed,
        numbers=version_numbers(db, listed),
        fish_name=fish_name,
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
        frozen.finalise(db, user, season, Noted.check(**typed).note)
        return redirect(f"/seasons/{season.id}/versions")

    return attempt(db, "final", typed, ask, lambda refused: _versions(request, db, season, refused))


@router.post("/versions/{final_version_id}/redo")
def redo(db: Db, user: CurrentUser, version: OwnVersion) -> Response:
    versions.ask_redo(db, user, version)
    return redirect(f"/seasons/{version.season_id}/versions")


@router.post("/versions/{final_version_id}/retract")
def retract(
    request: Request, db: Db, user: CurrentUser, version: OwnVersion, typed: Typed
) -> Response:
    def take_back() -> Response:
        reason = versions.Retraction.check(**{"reason": "", **typed}).reason
        versions.retract(db, user, version, reason)
        page = f"/seasons/{version.season_id}/versions"
        return redirect(page, f"Version {version.number} is retracted.")

    form, season = f"retract {version.id}", version.season
    return attempt(db, form, typed, take_back, lambda no: _versions(request, db, season, no))


def _settings(request: Request, season: Season, refused: Refused) -> Response:
    options = season_options(season)
    usual = options.model_dump() | {
        "runs": pairs_text(options.runs),
        "earlier_preseason": pairs_text(
            {str(y): f"{n:.0f}" for y, n in options.earlier_preseason.items()}
        ),
    }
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
        earlier = pairs(typed.get("earlier_preseason", ""), "earlier forecasts")
        given = {**typed, "runs": runs, "earlier_preseason": earlier}
        change_options(db, user, season, EstimateOptions.check(**given))
        return redirect(f"/seasons/{season.id}", "The settings are saved.")

    return attempt(
        db, "options", typed, change, lambda refused: _settings(request, season, refused)
    )
