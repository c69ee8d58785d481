"""A run's daily or weekly update. It is stored, and then mailed and served as a feed."""

import logging
import secrets
from datetime import date, datetime, timedelta
from typing import Any, Final

from pydantic import Field
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.context import Context
from weirwatch_server.core.fields import Fields
from weirwatch_server.management.outlook import Outlook, season_outlook
from weirwatch_server.management.settings import management_of, public_path
from weirwatch_server.management.wording import gist, statement
from weirwatch_server.report.formats import day, number
from weirwatch_server.seasons.estimates.cache import cached_estimate
from weirwatch_server.settings import Settings
from weirwatch_server.stations.alerts.mail import is_mail_address
from weirwatch_server.stations.alerts.messages import Message
from weirwatch_server.stations.alerts.recipients import queue_for_river, recipients_of
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.reporting import RunManagement, RunUpdate
from weirwatch_server.store.models.stations import Recipient

log = logging.getLogger(__name__)
SEND_HOUR: Final = 7  # on the site's clock
MAX_SUBSCRIBERS: Final = 200
_LAST_DAYS: Final = 7
_FOOT: Final = "You are on this run's list of updates. To be taken off it, tell its biologist."


class NewSubscribers(Fields):
    """Email addresses, with commas, semicolons or spaces between them."""

    addresses: str = Field(min_length=1, max_length=20_000)


def subscribers_of(season: Season) -> Select[Any]:
    """Those who get the season's updates by email."""
    return recipients_of(season.site.river_id, season.id)


def updates_of(season: Season) -> Select[Any]:
    """Every update that went out."""
    return select(RunUpdate).where(RunUpdate.season_id == season.id)


def subscribe(db: Session, by: Actor, season: Season, new: NewSubscribers) -> None:
    """Adds all of the addresses or none. One that is already on the list stays there once."""
    addresses = new.addresses.replace(",", " ").replace(";", " ").split()
    if wrong := next((text for text in addresses if not is_mail_address(text)), None):
        raise InputError(f"addresses: {wrong[:80]} is not an email address")
    known = {one.address.lower() for one in db.scalars(subscribers_of(season))}
    added = {text.lower(): text for text in addresses if text.lower() not in known}
    if len(known) + len(added) > MAX_SUBSCRIBERS:
        raise InputError(f"a season may have {MAX_SUBSCRIBERS} addresses; use a mailing list")
    place = {"river_id": season.site.river_id, "season_id": season.id}
    db.add_all(Recipient(kind="email", address=text, **place) for text in added.values())
    audit(db, by, "season.subscribe", season, addresses=list(added.values()))


def _text(outlook: Outlook, today: date, link: str) -> str:
    rows = [
        f"{day(d.date, False)}: {number(d.fish)}{' (estimated)' * (not d.counted)}"
        for d in outlook.days[-_LAST_DAYS:]
    ]
    parts = [statement(outlook), "\n".join(["Fish by day", *rows]), link]
    if outlook.stage != "complete" and (today - outlook.as_of).days > 2:
        parts.insert(0, f"No count has come in since {day(outlook.as_of)}.")
    return "\n\n".join(filter(None, parts))


def _compose(
    db: Session, settings: Settings, season: Season, outlook: Outlook, at: datetime
) -> RunUpdate:
    path, server = public_path(management_of(db, season)), settings.public_url.rstrip("/")
    place = f"{outlook.river}, {outlook.site}{' (simulated)' * outlook.simulated}"
    today = at.astimezone(season.site.zone).date()
    return RunUpdate(
        season_id=season.id,
        key=secrets.token_hex(16),
        subject=f"{place}: {gist(outlook)}",
        text=_text(outlook, today, server + path if server and path else ""),
        created_at=at,
    )


def _send(db: Session, season: Season, update: RunUpdate) -> None:
    db.add(update)
    message = Message(id=update.key, subject=update.subject, text=f"{update.text}\n\n{_FOOT}")
    queue_for_river(db, season.site.river_id, message, update.created_at, season.id)


def send_now(db: Session, settings: Settings, by: Actor, season: Season, at: datetime) -> RunUpdate:
    """An update outside the schedule, to the list and the feed."""
    if (outlook := season_outlook(db, season)) is None:
        raise InputError("there is no estimate to send yet")
    update = _compose(db, settings, season, outlook, at)
    _send(db, season, update)
    audit(db, by, "season.update", season, subject=update.subject)
    return update


def _due_on(row: RunManagement, at: datetime) -> date | None:
    """The latest morning of the schedule, if it follows a day of the season."""
    season = row.season
    local = at.astimezone(season.site.zone)
    morning = local.date() - timedelta(days=local.hour < SEND_HOUR)
    period = 1
    if row.updates == "weekly":
        morning, period = morning - timedelta(days=morning.weekday()), 7
    return morning if season.start < morning <= season.end + timedelta(days=period) else None


def _send_if_due(db: Session, settings: Settings, row: RunManagement, at: datetime) -> None:
    season, due_on = row.season, _due_on(row, at)
    if due_on is None or db.scalar(updates_of(season).where(RunUpdate.due_on == due_on)):
        return
    if cached_estimate(db, season).awaits_entries:
        return  # for a moment, until what was just entered is in the estimate
    if (outlook := season_outlook(db, season)) is None:
        return
    update = _compose(db, settings, season, outlook, at)
    last = db.scalar(updates_of(season).order_by(RunUpdate.id.desc()).limit(1))
    if not (outlook.stage == "complete" and last and last.text == update.text):
        update.due_on = due_on
        _send(db, season, update)


def send_due(context: Context, at: datetime) -> None:
    """Sends each season's update for the latest morning of its schedule, once.

    A run that is over is not told of again unless its figures change.
    """
    with context.session() as db:
        wanted = db.scalars(select(RunManagement.id).where(RunManagement.updates != "off")).all()
    for row_id in wanted:
        try:
            with context.session() as db:
                _send_if_due(db, context.settings, db.get_one(RunManagement, row_id), at)
        except Exception:
            log.exception("a run's update failed, and will be tried again")
