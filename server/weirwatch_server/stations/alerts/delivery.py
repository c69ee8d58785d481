"""Sends queued messages, in order for each recipient, and tries again when that fails."""

import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import joinedload

from weirwatch.errors import InputError
from weirwatch_server.core.context import Context
from weirwatch_server.settings import Settings
from weirwatch_server.stations.alerts.mail import send_mail
from weirwatch_server.stations.alerts.messages import Message
from weirwatch_server.stations.alerts.webhook import post_webhook
from weirwatch_server.store.models.stations import Delivery

log = logging.getLogger(__name__)
FIRST_RETRY: Final = timedelta(minutes=1)
LAST_RETRY: Final = timedelta(hours=1)
GIVE_UP_AFTER: Final = timedelta(days=1)
KEEP_FOR: Final = timedelta(days=90)
# A sender that dies holds its message for this long.
_CLAIM: Final = timedelta(minutes=5)


def _send(settings: Settings, delivery: Delivery) -> str:
    """Why it failed, or nothing."""
    recipient = delivery.recipient
    try:
        message = Message.model_validate(delivery.message)
        if recipient.kind == "email":
            send_mail(settings, recipient.address, message, delivery.created_at)
        else:
            post_webhook(recipient.address, recipient.secret, message, settings.webhook_networks)
    except InputError as error:
        log.warning("an alert did not reach %s: %s", recipient.name, error)
        return str(error)
    except Exception:
        log.exception("an alert did not reach %s", recipient.name)
        return "something went wrong; the server's log has the details"
    return ""


def _deliver(context: Context, delivery: Delivery, at: datetime) -> None:
    own = update(Delivery).where(Delivery.id == delivery.id)
    claim = own.where(Delivery.due_at <= at).values(due_at=at + _CLAIM, error="")
    with context.session() as db:
        if db.scalar(claim.returning(Delivery.id)) is None:
            return
    error = _send(context.settings, delivery)
    again = error and at - delivery.created_at < GIVE_UP_AFTER
    pause = min(FIRST_RETRY * 2 ** min(delivery.tries, 10), LAST_RETRY)
    outcome = own.values(
        tries=Delivery.tries + 1,
        error=error,
        sent_at=None if error else at,
        due_at=at + pause if again else None,
    )
    with context.session() as db:
        db.execute(outcome)
        db.execute(delete(Delivery).where(Delivery.created_at < at - KEEP_FOR))


def deliver_due(context: Context, at: datetime) -> None:
    """Only each recipient's oldest, so that no one hears of an end before its beginning."""
    oldest = select(func.min(Delivery.id)).where(Delivery.due_at.is_not(None))
    query = select(Delivery).where(
        Delivery.id.in_(oldest.group_by(Delivery.recipient_id)), Delivery.due_at <= at
    )
    with context.session() as db:
        due = db.scalars(query.options(joinedload(Delivery.recipient))).all()
    with ThreadPoolExecutor(4, "alerts") as senders:
        list(senders.map(lambda delivery: _deliver(context, delivery, at), due))
