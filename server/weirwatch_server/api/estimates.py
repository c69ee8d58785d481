"""A season's estimate, its settings, its final versions and its files."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Response
from sqlalchemy import select

from weirwatch.json_values import plain
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.exports import downloads
from weirwatch_server.exports.downloads import MEDIA_TYPES, ResultFile, TablesFormat
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.reconciling import frozen
from weirwatch_server.seasons.estimates import versions
from weirwatch_server.seasons.estimates.cache import State, wanted_estimate
from weirwatch_server.seasons.estimates.published import Published, publish, published_version
from weirwatch_server.seasons.evidence.kinds import Noted
from weirwatch_server.seasons.settings import EstimateOptions, change_options, season_options
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import FinalVersion

router = APIRouter()
AnySeason = Annotated[Season, allow(Season)]
OwnSeason = Annotated[Season, allow(Season, "biologist")]
AnyVersion = Annotated[FinalVersion, allow(FinalVersion)]
OwnVersion = Annotated[FinalVersion, allow(FinalVersion, "biologist")]


class StatusShown(Shown):
    state: State
    refusal: str
    computed_at: datetime | None
    revision: int | None  # it changes each time that the inputs are checked anew


class VersionShown(Shown):
    id: int
    season_id: int
    number: int
    state: str
    note: str
    created_at: datetime
    estimate: float | None
    low: float | None
    high: float | None
    level: float | None
    refusal: str
    software: str
    digest: str
    redo: str | None
    redo_note: str
    redone_at: datetime | None
    species: str
    run: str
    retracted_at: datetime | None
    retracted_by: str
    retraction: str  # the reason


def _flat(outcome: Outcome | None) -> dict[str, Any]:
    beside: dict[str, Any] = plain(outcome) or {"result": {}}
    result: dict[str, Any] = beside.pop("result")
    return result | beside


def _escapement(found: Published) -> dict[str, Any]:
    """The published figure. It is the top-level one, unless the season is one of several runs."""
    names = ("species", "estimate", "se", "low", "high", "level")
    own = found.own and {name: getattr(found.own.result, name) for name in names}
    return {"escapement": own and own | {"run": found.run}}


def _file(
    content: bytes, season: Season, name: str, version: FinalVersion | None = None
) -> Response:
    media_type = MEDIA_TYPES[name.rpartition(".")[2]]
    return download(content, downloads.file_name(season, name, version), media_type)


@router.get("/seasons/{season_id}/estimate")
def get_estimate(db: Db, season: AnySeason) -> dict[str, Any]:
    """The keys of `weirwatch estimate counter --json`, once there is an estimate, and its `state`:
    `pending`, `current`, `stale` (its inputs may have changed since) or `refused`.

    This is the latest estimate, of all runs. `escapement` is its part that is of the season's run.
    """
    cached = wanted_estimate(db, season)
    own = _escapement(publish(cached.outcome, season.run)) if cached.outcome else {}
    return _flat(cached.outcome) | own | StatusShown.model_validate(cached).model_dump()


@router.get("/seasons/{season_id}/estimate/status", response_model=StatusShown)
def get_estimate_status(db: Db, season: AnySeason) -> Any:
    return wanted_estimate(db, season)


@router.get("/seasons/{season_id}/settings")
def get_settings(season: AnySeason) -> EstimateOptions:
    return season_options(season)


@router.put("/seasons/{season_id}/settings")
def change_settings(
    db: Db, user: CurrentUser, season: OwnSeason, options: EstimateOptions
) -> EstimateOptions:
    change_options(db, user, season, options)
    return options


@router.get("/seasons/{season_id}/downloads/{name}", response_class=Response)
def download_result(db: Db, season: AnySeason, name: ResultFile) -> Response:
    return _file(
        downloads.result_file(db, downloads.latest_edition(db, season), name), season, name
    )


@router.get("/seasons/{season_id}/grandtab.csv", response_class=Response)
def download_grandtab(db: Db, season: AnySeason) -> Response:
    """Every year and site of the river, for this season's species and run."""
    return _file(downloads.grandtab_file(db, season), season, "GrandTab.csv")


# Not for readers: the tables hold the answers that a blind reading hides.
@router.get("/seasons/{season_id}/tables", response_class=Response)
def download_tables(db: Db, season: OwnSeason, format: TablesFormat = "zip") -> Response:
    """The counter tables as they stand now."""
    return _file(downloads.tables_file(db, season, None, format), season, f"tables.{format}")


@router.get("/seasons/{season_id}/versions", response_model=Page[VersionShown])
def list_versions(db: Db, season: AnySeason, paging: Paging) -> Any:
    return paging.of(db, select(FinalVersion).filter_by(season_id=season.id))


@router.post("/seasons/{season_id}/versions", response_model=VersionShown, status_code=202)
def finalise(db: Db, user: CurrentUser, season: OwnSeason, fields: Noted) -> FinalVersion:
    """Freezes the season in the background. Poll the version until its `state` is not `pending`."""
    return frozen.finalise(db, user, season, fields.note)


@router.get("/versions/{final_version_id}", response_model=VersionShown)
def get_version(version: AnyVersion) -> FinalVersion:
    return version


@router.get("/versions/{final_version_id}/estimate")
def get_version_estimate(version: AnyVersion) -> dict[str, Any]:
    """As `/seasons/{season_id}/estimate`. A retracted version has the reason, `retraction`."""
    found = published_version(version)
    retracted = {"retraction": version.retraction} if version.state == "retracted" else {}
    return _flat(found.whole) | _escapement(found) | retracted


@router.post("/versions/{final_version_id}/retract", response_model=VersionShown)
def retract_version(
    db: Db, user: CurrentUser, version: OwnVersion, fields: versions.Retraction
) -> FinalVersion:
    """It stays on record, with the reason. The version before it, if any, stands again."""
    versions.retract(db, user, version, fields.reason)
    return version


@router.post("/versions/{final_version_id}/redo", response_model=VersionShown, status_code=202)
def redo_version(db: Db, user: CurrentUser, version: OwnVersion) -> FinalVersion:
    """Estimates again from the frozen inputs. `redo` then becomes `same` or `different`."""
    versions.ask_redo(db, user, version)
    return version


@router.get("/versions/{final_version_id}/downloads/{name}", response_class=Response)
def download_version_result(db: Db, version: AnyVersion, name: ResultFile) -> Response:
    content = downloads.result_file(db, downloads.final_edition(version), name)
    return _file(content, version.season, name, version)


@router.get("/versions/{final_version_id}/tables", response_class=Response)
def download_version_tables(db: Db, version: OwnVersion, format: TablesFormat = "zip") -> Response:
    content = downloads.tables_file(db, version.season, version, format)
    return _file(content, version.season, f"tables.{format}", version)
