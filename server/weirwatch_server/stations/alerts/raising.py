"""Turns troubles that last into alerts, and says when each is raised, persists and ends."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Final

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session, contains_eager

from weirwatch_server.settings import Settings
from weirwatch_server.stations.alerts.messages import Change, News, compose, news_of
from weirwatch_server.stations.alerts.recipients import queue_for_river
from weirwatch_server.stations.health.health_checks import HealthProblem
from weirwatch_server.stations.health.status import Status, statuses
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.stations import Alert

# After the server's own downtime every station looks silent, until it has had time to reconnect.
CONFIRM_SILENCE: Final = timedelta(minutes=3)
# A source that keeps failing and restarting is one alert, not one for each fall.
STAY_WELL: Final = timedelta(minutes=5)
REMIND_EVERY: Final = timedelta(days=1)


def raised_alerts(*which: ColumnElement[bool]) -> Select[Any]:
    query = select(Alert).join(Alert.station).options(contains_eager(Alert.station))
    return query.where(Alert.raised_at.is_not(None), *which)


def _persist(alert: Alert, trouble: HealthProblem, status: Status) -> Change | None:
    at = status.at
    patience = timedelta(minutes=status.limits.patience_minutes)
    wait = CONFIRM_SILENCE if alert.kind == "station_silent" else patience
    alert.text, alert.eased_at = trouble.text, None
    if alert.raised_at is None and at - alert.noticed_at >= wait:
        alert.raised_at = at
    if alert.raised_at is None or status.paused:
        return None
    if alert.told_at is not None and at - alert.told_at < REMIND_EVERY:
        return None
    change: Change = "raised" if alert.told_at is None else "continuing"
    alert.told_at = at
    return change


def _ease(db: Session, alert: Alert, status: Status) -> Change | None:
    if status.state == "silent":
        return None  # nothing is known of its sources meanwhile
    alert.eased_at = alert.eased_at or status.at
    retired = status.state == "retired"
    if not (retired or alert.kind == "station_silent" or status.at - alert.eased_at >= STAY_WELL):
        return None
    if alert.raised_at is None:
        db.delete(alert)
        return None
    alert.ended_at = alert.eased_at
    return "ended" if alert.told_at and not (retired or status.paused) else None


def _follow(
    db: Session, status: Status, alerts: list[Alert]
) -> Iterator[tuple[Change | None, Alert, str]]:
    unmatched = {(alert.kind, alert.device): alert for alert in alerts}
    for trouble in status.troubles:
        alert = unmatched.pop((trouble.kind, trouble.device), None) or Alert(
            station=status.station, kind=trouble.kind, device=trouble.device, noticed_at=status.at
        )
        change = _persist(alert, trouble, status)
        db.add(alert)
        yield change, alert, trouble.advice
    for alert in unmatched.values():
        yield _ease(db, alert, status), alert, ""


def check_stations(db: Session, settings: Settings, at: datetime) -> None:
    """Queues one message for each river with news, in the transaction that records the news."""
    open_alerts: dict[int, list[Alert]] = defaultdict(list)
    # Locked, so that two servers on one database do not both tell.
    query = select(Alert).where(Alert.ended_at.is_(None)).order_by(Alert.id).with_for_update()
    for alert in db.scalars(query):
        open_alerts[alert.station_id].append(alert)
    news: dict[int, list[News]] = defaultdict(list)
    for status in statuses(db, at, Station.last_contact.is_not(None)):
        for change, alert, advice in _follow(db, status, open_alerts[status.station.id]):
            if change:
                db.flush()
                item = news_of(change, alert, advice, settings.public_url)
                news[status.station.site.river_id].append(item)
    for river_id, items in news.items():
        queue_for_river(db, river_id, compose(items), at)
