"""The Classifier pages: a site's models, and one model's test."""

from typing import Annotated, Any, Final

from fastapi import APIRouter, Form, Request, Response, UploadFile
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.api import learning as api
from weirwatch_server.core.context import Context
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.learning import registry, sections
from weirwatch_server.learning.deployment import EXPLANATIONS, station_models
from weirwatch_server.learning.monitoring import audit_score, workloads
from weirwatch_server.store.models.learning import ModelKind, SiteModel

HISTORY: Final = 30

router = APIRouter()


def _back(site_id: int, flash: str) -> Response:
    return redirect(f"/sites/{site_id}/classifier", flash)


def _stations_note(model: SiteModel) -> str:
    late = " Stations switch when they next ask: see below for what each is running."
    return late if model.kind in ("pictures", "fish") else ""


def _shown(context: Context, db: Session, model: SiteModel) -> dict[str, Any]:
    audit = audit_score(context, db, model) if model.promoted_at else None
    return {"model": model, "audit": audit}


@router.get("/sites/{site_id}/classifier")
def classifier_page(request: Request, context: Ctx, db: Db, site: api.AnySite) -> Response:
    history = select(SiteModel).filter_by(site_id=site.id).order_by(SiteModel.id.desc())
    in_use = [registry.active_model(db, site.id, kind) for kind in registry.KINDS]
    return render(
        request,
        "classifier/site.html",
        site=site,
        in_use=[_shown(context, db, model) for model in in_use if model],
        models=list(db.scalars(history.limit(HISTORY))),
        training=api.get_training(db, site),
        workloads=workloads(db, site.id),
        stations=station_models(db, site.id),
        explanations=EXPLANATIONS,
        kinds=registry.KINDS,
        sections=sections,
    )


@router.get("/models/{model_id}")
def model_page(request: Request, context: Ctx, db: Db, model: api.AnyModel) -> Response:
    values = _shown(context, db, model)
    values.update(kinds=registry.KINDS, sections=sections)
    return render(request, "classifier/model.html", site=model.site, **values)


@router.post("/sites/{site_id}/classifier/train")
def train_now(db: Db, site: api.BiologistsSite) -> Response:
    registry.ask_training(db, site.id)
    return _back(site.id, "")


@router.post("/sites/{site_id}/classifier/automatic")
def switch_automatic(
    db: Db, user: CurrentUser, site: api.BiologistsSite, automatic: Annotated[bool, Form()]
) -> Response:
    registry.set_automatic(db, user, site, automatic)
    return _back(site.id, f"Automatic training is {'on' if automatic else 'off'}.")


@router.post("/sites/{site_id}/classifier/upload")
def upload(
    context: Ctx,
    db: Db,
    user: CurrentUser,
    site: api.BiologistsSite,
    file: UploadFile,
    kind: Annotated[ModelKind, Form()],
) -> Response:
    model = api.upload_model(context, db, user, site, file, kind)
    return _back(site.id, f"{model.name} is stored. It will be used if it tests better.")


@router.post("/models/{model_id}/promote")
def promote(db: Db, user: CurrentUser, model: api.BiologistsModel) -> Response:
    registry.promote(db, user, model)
    return _back(model.site_id, f"{model.name} is chosen for new passages.{_stations_note(model)}")


@router.post("/models/{model_id}/roll-back")
def roll_back(db: Db, user: CurrentUser, model: api.BiologistsModel) -> Response:
    before = registry.roll_back(db, user, model)
    name = (
        before.name
        if before
        else "the stock network"
        if model.kind == "fish"
        else "the day-one rules"
    )
    back = f"Back to {name}.{_stations_note(model)}"
    return _back(model.site_id, f"{back} Automatic training is off until you turn it on.")
