"""Who hears of a river's alerts."""

from datetime import datetime
from typing import Annotated, Any, Final

from pydantic import Field, StringConstraints
from sqlalchemy import Select, select
from sqlalchemy.orm import Session, contains_eager

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.stations.alerts.mail import is_mail_address
from weirwatch_server.stations.alerts.messages import Message, trial_message
from weirwatch_server.stations.alerts.webhook import is_webhook_address
from weirwatch_server.store.base import now
from weirwatch_server.store.models import River, User
from weirwatch_server.store.models.stations import Delivery, Recipient, RecipientKind

MAX_RECIPIENTS: Final = 50


class NewRecipient(Fields):
    address: Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)] = Field(
        description="An email address, or the URL of a webhook."
    )
    secret: Line = Field("", description="A webhook's body is signed with this, if it is given.")


def recipients_of(river_id: int, season_id: int | None = None) -> Select[Any]:
    """Who gets the river's alerts or, with `season_id`, that season's updates."""
    return select(Recipient).where(Recipient.river_id == river_id, Recipient.season_id == season_id)


def deliveries_of(river_id: int, season_id: int | None = None) -> Select[Any]:
    """The messages to the recipients that `recipients_of` gives."""
    query = select(Delivery).join(Delivery.recipient).options(contains_eager(Delivery.recipient))
    return query.where(Recipient.river_id == river_id, Recipient.season_id == season_id)


def _kind_of(address: str) -> RecipientKind:
    if is_webhook_address(address):
        return "webhook"
    if is_mail_address(address):
        return "email"
    raise InputError("address: write one email address, or a URL that begins with https://")


def add_recipient(db: Session, user: User, river: River, new: NewRecipient) -> Recipient:
    recipient = Recipient(river_id=river.id, kind=_kind_of(new.address), **new.model_dump())
    others = db.scalars(recipients_of(river.id)).all()
    if any(other.address == new.address for other in others):
        raise InputError("address: it is already on the list")
    if len(others) >= MAX_RECIPIENTS:
        raise InputError(f"a river may have at most {MAX_RECIPIENTS} recipients")
    db.add(recipient)
    audit(db, user, "recipient.add", recipient)
    return recipient


def remove_recipient(db: Session, user: User, recipient: Recipient) -> None:
    """Its messages go with it, sent or not."""
    audit(db, user, "recipient.remove", recipient)
    db.delete(recipient)


def _queue(db: Session, recipient: Recipient, message: Message, at: datetime) -> Delivery:
    content = message.model_dump(mode="json")
    delivery = Delivery(recipient=recipient, message=content, created_at=at, due_at=at)
    db.add(delivery)
    return delivery


def queue_for_river(
    db: Session, river_id: int, message: Message, at: datetime, season_id: int | None = None
) -> None:
    """Queues the message, from the time `at`, for each recipient that `recipients_of` gives."""
    for recipient in db.scalars(recipients_of(river_id, season_id)).all():
        _queue(db, recipient, message, at)


def queue_trial(db: Session, user: User, recipient: Recipient) -> Delivery:
    """Where a message is already held up, trying that one again now is the test."""
    unsent = (
        select(Delivery).filter_by(recipient_id=recipient.id).where(Delivery.due_at.is_not(None))
    )
    delivery = db.scalar(unsent.order_by(Delivery.id).limit(1))
    if delivery is None:
        delivery = _queue(db, recipient, trial_message(recipient.river, user.name), now())
    elif delivery.error:
        delivery.due_at, delivery.error = now(), ""
    audit(db, user, "recipient.test", recipient)
    return delivery
