"""Alerts, who is told of them, and whether the word got through."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path

from weirwatch_server.api.stations import FieldUser
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.stations.alerts import recipients
from weirwatch_server.stations.alerts.raising import raised_alerts
from weirwatch_server.stations.health.status import FIELD_ROLES
from weirwatch_server.store.base import MAX_ID
from weirwatch_server.store.models import River, Station
from weirwatch_server.store.models.stations import Alert, Delivery, Recipient, TroubleKind
from weirwatch_server.store.rivers import on_sites

router = APIRouter()
FieldRiver = Annotated[River, allow(River, *FIELD_ROLES)]
FieldRecipient = Annotated[Recipient, allow(Recipient, *FIELD_ROLES)]


class AlertShown(Shown):
    id: int
    station_id: int
    kind: TroubleKind
    device: str
    text: str
    noticed_at: datetime
    raised_at: datetime
    ended_at: datetime | None


class RecipientShown(Shown):
    id: int
    river_id: int
    kind: str
    name: str


class DeliveryShown(Shown):
    id: int
    recipient_id: int
    subject: str
    state: str
    created_at: datetime
    tries: int
    sent_at: datetime | None
    error: str


@router.get("/alerts", response_model=Page[AlertShown])
def list_alerts(db: Db, user: FieldUser, paging: Paging, ended: bool | None = None) -> Any:
    """On all your rivers, newest first."""
    query = raised_alerts(on_sites(user, Station.site_id, *FIELD_ROLES))
    if ended is not None:
        query = query.where(Alert.ended_at.is_not(None) if ended else Alert.ended_at.is_(None))
    return paging.of(db, query, newest_first=True)


@router.get("/rivers/{river_id}/recipients", response_model=Page[RecipientShown])
def list_recipients(db: Db, river: FieldRiver, paging: Paging) -> Any:
    """A webhook's path and secret are never shown again."""
    return paging.of(db, recipients.recipients_of(river.id))


@router.post("/rivers/{river_id}/recipients", response_model=RecipientShown, status_code=201)
def add_recipient(
    db: Db, user: CurrentUser, river: FieldRiver, new: recipients.NewRecipient
) -> Recipient:
    return recipients.add_recipient(db, user, river, new)


@router.delete("/recipients/{recipient_id}", status_code=204)
def remove_recipient(db: Db, user: CurrentUser, recipient: FieldRecipient) -> None:
    recipients.remove_recipient(db, user, recipient)


@router.post("/recipients/{recipient_id}/test", response_model=DeliveryShown, status_code=202)
def send_test(db: Db, user: CurrentUser, recipient: FieldRecipient) -> Delivery:
    """It is sent within seconds. The river's deliveries then say how it went."""
    return recipients.queue_trial(db, user, recipient)


@router.get("/rivers/{river_id}/deliveries", response_model=Page[DeliveryShown])
def list_deliveries(db: Db, river: FieldRiver, paging: Paging) -> Any:
    """Newest first."""
    return paging.of(db, recipients.deliveries_of(river.id), newest_first=True)


@router.get("/recipients/{recipient_id}/deliveries/{number}", response_model=DeliveryShown)
def get_delivery(
    db: Db, recipient: FieldRecipient, number: Annotated[int, Path(ge=0, le=MAX_ID)]
) -> Delivery:
    delivery = db.get(Delivery, number)
    if delivery is None or delivery.recipient_id != recipient.id:
        raise HTTPException(404, "This recipient has no such message.")
    return delivery
