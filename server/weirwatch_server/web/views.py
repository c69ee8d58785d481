"""Setting a picture's counting line, masks and upstream direction, on its latest snapshot."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic_core import from_json

from weirwatch.errors import InputError
from weirwatch_server.core.fields import DeviceFields
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.places import change_device
from weirwatch_server.store.models import Device
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
OwnDevice = Annotated[Device, allow(Device, "technician")]
_WHEN = "The station takes it up when it next asks, usually within five minutes."


def _page(request: Request, device: Device, refused: Refused) -> Response:
    place = {"site": device.site, "tab": f"/sites/{device.site_id}/stations"}
    return render(request, "stations/view.html", 200, device=device, refused=refused, **place)


@router.get("/devices/{device_id}/view")
def view_page(request: Request, device: OwnDevice) -> Response:
    return _page(request, device, Refused())


@router.post("/devices/{device_id}/view")
def set_view(
    request: Request, db: Db, user: CurrentUser, device: OwnDevice, typed: Typed
) -> Response:
    def save() -> Response:
        if not {"upstream", "line", "masks"} <= typed.keys():
            raise InputError("choose which way is upstream, and where the line is")
        try:
            masks = from_json(typed["masks"])
        except ValueError:
            raise InputError("masks: they could not be read; reload the page") from None
        fields = DeviceFields.check(upstream=typed["upstream"], line=typed["line"], masks=masks)
        change_device(db, user, device, fields)
        return redirect(f"/devices/{device.id}/view", f"Saved. {_WHEN}")

    return attempt(db, "view", typed, save, lambda why: _page(request, device, why))


@router.post("/devices/{device_id}/view/reset")
def reset_view(db: Db, user: CurrentUser, device: OwnDevice) -> Response:
    change_device(db, user, device, DeviceFields(upstream=None, line=None, masks=None))
    return redirect(f"/devices/{device.id}/view", f"Its own config holds again. {_WHEN}")
