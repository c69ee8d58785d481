"""How a station and the server each sum up a day's events, so that they can compare them."""

import hashlib
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Final

from weirwatch import wire

DIGEST_BITS: Final = 40  # so that SQLite can add up eight million of them
# Of a device. A gap in these is a gap in the count.
DEVICE_KINDS: Final = ("passage", "clip", "outage", "temperature", "trigger")
# Of the station as a whole. Judgements are in neither list, since the server adds its own.
STATION_KINDS: Final = ("reading", "notice")


def time_of(event: wire.Event) -> datetime:
    """The moment whose UTC day an event is filed under."""
    return event.start if isinstance(event, wire.Coverage | wire.Outage | wire.Clip) else event.time


def fingerprint(kind: str, event_id: str, moment: datetime) -> int:
    text = f"{kind} {event_id} {round(moment.timestamp() * 1000)}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[: DIGEST_BITS // 8])


def digest_of(fingerprints: Iterable[int]) -> int:
    """A sum, so that order does not matter, and days can be added or taken away."""
    return sum(fingerprints) % (1 << DIGEST_BITS)


def span_of(first: date, last: date) -> tuple[datetime, datetime]:
    """From the first UTC midnight to the one that ends the last day."""
    start, end = (datetime.combine(day, time(), UTC) for day in (first, last))
    return start, end + timedelta(days=1)
