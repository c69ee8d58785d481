"""A site's classifiers: their tests, training, promotion and files."""

import tempfile
import zipfile
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Final

from fastapi import APIRouter, BackgroundTasks, Form, HTTPException, UploadFile
from fastapi.responses import FileResponse, StreamingResponse
from sqlalchemy import select

from weirwatch_server.core.context import Context
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.http_common.access import CurrentStation, CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.learning import registry
from weirwatch_server.learning.deployment import State, station_models
from weirwatch_server.learning.export import export_readings
from weirwatch_server.learning.monitoring import audit_score, workloads
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.learning import ModelKind, SiteModel, Training

MAX_EXPORTED_FISH: Final = 5000

router = APIRouter()
AnySite = Annotated[Site, allow(Site)]
BiologistsSite = Annotated[Site, allow(Site, "biologist")]
AnyModel = Annotated[SiteModel, allow(SiteModel, parameter="model_id")]
BiologistsModel = Annotated[SiteModel, allow(SiteModel, "biologist", parameter="model_id")]


class ModelShown(Shown):
    id: int
    name: str
    kind: str
    source: str
    state: str
    note: str
    simulated: bool
    sha256: str | None
    size: int
    fish: int | None
    score: dict[str, Any] | None
    rival_score: dict[str, Any] | None
    comparison: dict[str, Any] | None
    created_at: datetime
    promoted_at: datetime | None


class WorkloadShown(Shown):
    model: str
    passages: int
    clips: int
    to_read: float
    saved: float | None


class StationModelShown(Shown):
    station_id: int
    station: str
    running: str | None
    reported_at: datetime | None
    wanted: str | None
    state: State
    fish_running: str | None
    fish_wanted: str | None


class TrainingShown(Shown):
    automatic: bool = True
    running: bool = False
    finished_at: datetime | None = None
    notes: tuple[str, ...] = ()


class TrainingChange(Fields):
    automatic: bool


@router.get("/sites/{site_id}/models", response_model=Page[ModelShown])
def list_models(db: Db, site: AnySite, paging: Paging) -> Any:
    """The newest first. A kind with no active model is classified by the day-one rules."""
    return paging.of(db, select(SiteModel).filter_by(site_id=site.id), newest_first=True)


@router.post("/sites/{site_id}/models", response_model=ModelShown, status_code=201)
def upload_model(
    context: Ctx,
    db: Db,
    user: CurrentUser,
    site: BiologistsSite,
    file: UploadFile,
    kind: Annotated[ModelKind, Form()] = "pictures",
) -> Any:
    """A file from `weirwatch model train` or `model pack`. It is used if it tests better."""
    from weirwatch_server.learning.loading import add_model

    name = (file.filename or "the upload")[:100]
    return add_model(context, db, user, site, kind, file.file.read(), name)


@router.get("/sites/{site_id}/station-models", response_model=list[StationModelShown])
def get_station_models(db: Db, site: AnySite) -> Any:
    """The model that each station last said it runs, and the one that it should."""
    return station_models(db, site.id)


@router.get("/sites/{site_id}/training")
def get_training(db: Db, site: AnySite) -> TrainingShown:
    training = db.scalar(select(Training).filter_by(site_id=site.id))
    if training is None:
        return TrainingShown()
    shown = TrainingShown.model_validate(training)
    return shown.model_copy(update={"running": training.asked_at is not None})


@router.post("/sites/{site_id}/training", status_code=202)
def start_training(db: Db, site: BiologistsSite) -> TrainingShown:
    """It runs in the background: poll until `running` is false."""
    registry.ask_training(db, site.id)
    return get_training(db, site)


@router.put("/sites/{site_id}/training")
def put_training(
    db: Db, user: CurrentUser, site: BiologistsSite, change: TrainingChange
) -> TrainingShown:
    registry.set_automatic(db, user, site, change.automatic)
    return get_training(db, site)


@router.get("/sites/{site_id}/reading-saved", response_model=list[WorkloadShown])
def get_reading_saved(db: Db, site: AnySite) -> Any:
    """For each model that classified recent passages, the share of clips that need no reader."""
    return workloads(db, site.id)


@router.get("/sites/{site_id}/labelled-pictures")
def export_pictures(
    context: Ctx, db: Db, site: BiologistsSite, afterwards: BackgroundTasks
) -> StreamingResponse:
    """A zip of the latest read fish, with a folder for each label and a labels.csv."""
    file = tempfile.TemporaryFile(dir=context.settings.data)  # noqa: SIM115
    afterwards.add_task(file.close)
    with zipfile.ZipFile(file, "w") as archive:
        export_readings(context, db, site, archive.writestr, MAX_EXPORTED_FISH)
    file.seek(0)
    headers = {"Content-Disposition": f'attachment; filename="site-{site.id}-pictures.zip"'}
    return StreamingResponse(iter(partial(file.read, 2**20), b""), 200, headers, "application/zip")


@router.get("/models/{model_id}", response_model=ModelShown)
def get_model(model: AnyModel) -> Any:
    return model


@router.get("/models/{model_id}/audit")
def get_audit(context: Ctx, db: Db, model: AnyModel) -> dict[str, Any] | None:
    """Its score against the random audit since it came into use, or null before any reading."""
    return audit_score(context, db, model)


@router.post("/models/{model_id}/promote", response_model=ModelShown)
def promote_model(db: Db, user: CurrentUser, model: BiologistsModel) -> Any:
    """Puts it into use, whatever its test said."""
    registry.promote(db, user, model)
    return model


@router.post("/models/{model_id}/roll-back", response_model=ModelShown | None)
def roll_back_model(db: Db, user: CurrentUser, model: BiologistsModel) -> Any:
    """Gives the model now in use, or null for the day-one rules. Automatic training stops."""
    return registry.roll_back(db, user, model)


def _file(context: Context, model: SiteModel | None) -> FileResponse:
    if model is None or not (path := registry.model_path(context, model)).is_file():
        raise HTTPException(404, "There is no such model file.")
    return FileResponse(path, media_type="application/zip", filename=f"{model.name}.model")


@router.get("/models/{model_id}/file")
def download_model(context: Ctx, model: AnyModel) -> FileResponse:
    return _file(context, model)


@router.get("/station/models/{sha256}", tags=["for stations"])
def fetch_model(context: Ctx, db: Db, station: CurrentStation, sha256: Line) -> FileResponse:
    """The model that the station's settings name. A Range header resumes a download."""
    own = select(SiteModel).filter_by(site_id=station.site_id, sha256=sha256)
    return _file(context, db.scalars(own).first())
