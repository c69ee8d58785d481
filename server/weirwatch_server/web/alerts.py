"""A river's alerts, and who is told of them."""

from typing import Final

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.api.alerts import FieldRecipient, FieldRiver
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.settings import Settings
from weirwatch_server.stations.alerts import recipients
from weirwatch_server.stations.alerts.mail import mail_server
from weirwatch_server.stations.alerts.raising import raised_alerts
from weirwatch_server.store.models import River, Station
from weirwatch_server.store.models.stations import Alert, Delivery, Recipient
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
_LATEST: Final = 30


def _mail_fault(settings: Settings) -> str:
    try:
        mail_server(settings)
    except InputError as error:
        return f"Ask the server's admin: {error}."
    return ""


def _page(
    request: Request, settings: Settings, db: Session, river: River, refused: Refused
) -> Response:
    alerts = raised_alerts(Station.site_id.in_([site.id for site in river.sites]))
    alerts = alerts.order_by(Alert.ended_at.is_not(None), Alert.id.desc())
    deliveries = recipients.deliveries_of(river.id).order_by(Delivery.id.desc())
    return render(
        request,
        "stations/alerts.html",
        river=river,
        recipients=db.scalars(recipients.recipients_of(river.id).order_by(Recipient.id)).all(),
        alerts=db.scalars(alerts.limit(_LATEST)).all(),
        deliveries=db.scalars(deliveries.limit(_LATEST)).all(),
        mail_fault=_mail_fault(settings),
        refused=refused,
    )


@router.get("/rivers/{river_id}/alerts")
def alerts_page(request: Request, context: Ctx, db: Db, river: FieldRiver) -> Response:
    return _page(request, context.settings, db, river, Refused())


@router.post("/rivers/{river_id}/recipients")
def add_recipient(
    request: Request, context: Ctx, db: Db, user: CurrentUser, river: FieldRiver, typed: Typed
) -> Response:
    def add() -> Response:
        added = recipients.add_recipient(db, user, river, recipients.NewRecipient.check(**typed))
        return redirect(f"/rivers/{river.id}/alerts", f"{added.name} is added. Send it a test.")

    return attempt(
        db, "recipient", typed, add, lambda why: _page(request, context.settings, db, river, why)
    )


@router.post("/recipients/{recipient_id}/test")
def send_test(db: Db, user: CurrentUser, recipient: FieldRecipient) -> Response:
    recipients.queue_trial(db, user, recipient)
    return redirect(f"/rivers/{recipient.river_id}/alerts", "It is on its way. See below.")


@router.post("/recipients/{recipient_id}/remove")
def remove_recipient(db: Db, user: CurrentUser, recipient: FieldRecipient) -> Response:
    recipients.remove_recipient(db, user, recipient)
    return redirect(f"/rivers/{recipient.river_id}/alerts", f"{recipient.name} is removed.")
