"""The pages for a station's settings, and for updates of the agent."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Request, Response, UploadFile
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.management import SourceName
from weirwatch_server.api.control import AnyUpdate
from weirwatch_server.api.equipment import OwnStation
from weirwatch_server.api.stations import SeenStation
from weirwatch_server.core.fields import Fields
from weirwatch_server.http_common.access import CurrentUser, Superuser, allow, fetch
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.stations import remote_settings, updates
from weirwatch_server.stations.settings_form import box_text, typed_changes
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.control import AgentUpdate
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
_UPDATES_SHOWN = 5


class _Chosen(Fields):
    station: int | None = None  # None: all of them


def _settings(request: Request, db: Session, station: Station, refused: Refused) -> Response:
    control = remote_settings.control_of(db, station)
    return render(
        request,
        "stations/settings.html",
        site=station.site,
        tab=f"/sites/{station.site_id}/stations",
        station=station,
        status=control and remote_settings.settings_status(control),
        wanted=control.sources if control else {},
        box_text=box_text,
        refused=refused,
    )


@router.get("/stations/{station_id}/settings")
def settings_page(request: Request, db: Db, station: SeenStation) -> Response:
    return _settings(request, db, station, Refused())


@router.post("/stations/{station_id}/settings/{source}")
def change_source(
    request: Request,
    db: Db,
    user: CurrentUser,
    station: OwnStation,
    source: SourceName,
    typed: Typed,
) -> Response:
    def change() -> Response:
        control = remote_settings.required_control(db, station)
        described, present = (
            remote_settings.source_named(control, source),
            control.sources.get(source, {}),
        )
        changes = {} if "reset" in typed else typed_changes(described, typed, present)
        remote_settings.set_source(db, user, control, source, changes)
        return redirect(f"/stations/{station.id}/settings", "Saved. The station will try it.")

    return attempt(db, source, typed, change, lambda why: _settings(request, db, station, why))


def _updates(request: Request, db: Session, refused: Refused) -> Response:
    wheels = db.scalars(select(AgentUpdate).order_by(AgentUpdate.id.desc()).limit(_UPDATES_SHOWN))
    stations = updates.station_updates(db)
    return render(
        request, "stations/updates.html", wheels=wheels.all(), stations=stations, refused=refused
    )


def _act(
    request: Request, db: Session, form: str, typed: dict[str, str], act: Callable[[], str]
) -> Response:
    return attempt(
        db, form, typed, lambda: redirect("/updates", act()), lambda why: _updates(request, db, why)
    )


@router.get("/updates")
def updates_page(request: Request, db: Db, _admin: Superuser) -> Response:
    return _updates(request, db, Refused())


@router.post("/updates")
def add_update(
    request: Request, context: Ctx, db: Db, admin: Superuser, file: UploadFile, typed: Typed
) -> Response:
    def add() -> str:
        update = updates.add_update(context, db, admin, file.file, typed.get("sha256", ""))
        return f"Version {update.version} is ready to try on one station."

    return _act(request, db, "wheel", typed, add)


@router.post("/updates/{agent_update_id}")
def send_update(
    request: Request, db: Db, admin: Superuser, update: AnyUpdate, typed: Typed
) -> Response:
    def send() -> str:
        if (number := _Chosen.check(**typed).station) is None:
            return f"It is on its way to {len(updates.send_to_all(db, admin, update))} more."
        updates.send_to_one(db, admin, update, station := fetch(db, admin, Station, number))
        return f"It is on its way to {station.name}."

    return _act(request, db, "send", typed, send)


@router.post("/stations/{station_id}/update/withdraw")
def withdraw_update(
    db: Db, admin: Superuser, station: Annotated[Station, allow(Station)]
) -> Response:
    updates.withdraw(db, admin, station)
    return redirect("/updates", f"{station.name} keeps what it runs.")
