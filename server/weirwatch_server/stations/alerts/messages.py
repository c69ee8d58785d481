"""What a recipient is sent. A webhook gets this as JSON, and email its subject and text."""

import secrets
from collections import Counter
from datetime import datetime
from typing import Final, Literal

from pydantic import BaseModel, Field

from weirwatch_server.report.formats import duration, when
from weirwatch_server.store.models import River
from weirwatch_server.store.models.stations import Alert, TroubleKind

Change = Literal["raised", "continuing", "ended"]
_OPENINGS: Final[dict[Change, str]] = {"raised": "", "continuing": "Still: ", "ended": "Ended: "}
_SUMMARIES: Final[dict[TroubleKind, str]] = {
    "station_silent": "{station} is silent",
    "source_silent": "{device} at {station} is silent",
    "source_attention": "{device} at {station} needs attention",
    "no_sources": "{station} has no device",
    "disk": "the disk of {station} is nearly full",
    "clock": "the clock of {station} is wrong",
    "backlog": "{station} is behind with its events",
    "days_differ": "the server lacks events from {device} at {station}",
    "copied": "{station} runs from a copied or older card",
    "two_computers": "two computers report as {station}",
    "battery": "the battery of {station} needs attention",
    "temperature": "{station} is too hot or too cold",
    "future_times": "{station} sends times that are still to come",
}


class News(BaseModel):
    id: int
    change: Change
    kind: TroubleKind
    river: str
    site: str
    timezone: str
    station: str
    device: str | None
    simulated: bool
    text: str
    advice: str
    noticed_at: datetime
    ended_at: datetime | None
    url: str | None


class Message(BaseModel):
    version: Literal[1] = 1
    # The same on each try, so that a receiver can drop a repeat.
    id: str = Field(default_factory=lambda: secrets.token_hex(16))
    subject: str
    text: str
    alerts: list[News] = []


def news_of(change: Change, alert: Alert, advice: str, public_url: str) -> News:
    station, site = alert.station, alert.station.site
    return News(
        id=alert.id,
        change=change,
        kind=alert.kind,
        river=site.river.name,
        site=site.name,
        timezone=site.timezone,
        station=station.name,
        device=alert.device or None,
        simulated=site.river.simulated,
        text=" ".join(alert.text.split()),
        advice=advice,
        noticed_at=alert.noticed_at,
        ended_at=alert.ended_at,
        url=f"{public_url.rstrip('/')}/stations/{station.id}" if public_url else None,
    )


def _summary(news: News) -> str:
    what = _SUMMARIES[news.kind].format(station=news.station, device=news.device)
    return _OPENINGS[news.change] + what


def _paragraph(news: News) -> str:
    lines = [f"{_summary(news)} ({news.site})"]
    if news.ended_at:
        lasted = duration(news.ended_at - news.noticed_at)
        lines.append(
            f"It ended at {when(news.ended_at, news.timezone)}, {lasted} after it was noticed."
        )
    else:
        lines += [f"{news.text.rstrip('.')}.", news.advice]
    return "\n".join(filter(None, [*lines, news.url]))


def _river(name: str, simulated: bool) -> str:
    return f"{name} (simulated)" if simulated else name


def compose(items: list[News]) -> Message:
    """The news of one river."""
    river = _river(items[0].river, items[0].simulated)
    changes = Counter(news.change for news in items)
    counts = ", ".join(f"{count} {change}" for change, count in changes.items())
    gist = _summary(items[0]) if len(items) == 1 else f"{len(items)} alerts ({counts})"
    text = "\n\n".join([river, *map(_paragraph, items)])
    return Message(subject=f"{river}: {gist}", text=text, alerts=items)


def trial_message(river: River, sender: str) -> Message:
    name = _river(river.name, river.simulated)
    text = f"{sender} sent this test from weirwatch. Alerts for {name} will come the same way."
    return Message(subject=f"{name}: a test of alerts", text=text)
