"""Time zones, and the local times that devices write."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from weirwatch.errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def find_zone(name: str) -> tzinfo:
    """A zone by its IANA name, or by an offset for a clock that ignores daylight saving."""
    name = name.strip()
    if name.upper() == "UTC":
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if known := _zone_names().get(name.lower().replace(" ", "_")):
            return ZoneInfo(known)
    raise InputError(
        f"{name[:60]!r} is not a time zone; write a name such as America/Los_Angeles, "
        "or an offset such as -08:00"
    )


def to_utc(local: datetime, zone: tzinfo | None, after: datetime | None = None) -> datetime:
    """A device's time in UTC. With no zone, the time is kept as written and called UTC.

    In the repeated hour the first pass is meant, unless that would come before `after`, the
    device's previous time. A time in the skipped hour is from a clock not yet put forward.
    """
    if local.tzinfo is not None:
        return local.astimezone(UTC)
    first = local.replace(tzinfo=zone or UTC, fold=0).astimezone(UTC)
    if after is None or first >= after:
        return first
    second = local.replace(tzinfo=zone or UTC, fold=1).astimezone(UTC)
    # A record from long after says nothing of which pass this is.
    return second if second > first and after - second < timedelta(hours=1) else first


def all_to_utc(times: Iterable[datetime], zone: tzinfo | None) -> list[datetime]:
    """Times in the order in which a device wrote them."""
    moments: list[datetime] = []
    for local in times:
        moments.append(to_utc(local, zone, moments[-1] if moments else None))
    return moments


def to_local(moment: datetime, zone: tzinfo | None) -> datetime:
    """The reverse of `to_utc`: with no zone, the time as it was written."""
    return moment.astimezone(zone) if zone else moment.astimezone(UTC).replace(tzinfo=None)
