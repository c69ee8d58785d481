"""Numbers and times in words. Each of these is also a template filter."""

import math
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Final
from zoneinfo import ZoneInfo

from weirwatch_server.estimate.wording import COUNTED, is_bare_count

NOTHING: Final = "\N{EN DASH}"
MINUS: Final = "\N{MINUS SIGN}"
_UNITS: Final = (("day", 86_400), ("hour", 3_600), ("minute", 60))


def number(value: float | None, digits: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:z,.{digits}f}".replace("-", MINUS)


def signed(value: float | None, digits: int = 0) -> str:
    text = number(value, digits)
    return f"+{text}" if value is not None and round(value, digits) > 0 else text


def percent(share: float | None, digits: int = 0) -> str:
    text = number(None if share is None else share * 100, digits)
    return text if text == NOTHING else f"{text}%"


def between(low: float | None, high: float | None, digits: int = 0) -> str:
    return f"{number(low, digits)} to {number(high, digits)}"


def interval(low: float, high: float, name: str = "") -> str:
    """A count's interval, after its name if one is given. One of no width is not an interval."""
    return COUNTED if is_bare_count(low, high) else f"{name} {between(low, high)}".strip()


def day(value: date | None, year: bool = True) -> str:
    if value is None:
        return NOTHING
    return f"{value.day} {value:%b}" + (f" {value.year}" if year else "")


def days(first: date | None, last: date | None, year: bool = True) -> str:
    return day(first, year) if first == last else f"{day(first, year)} to {day(last, year)}"


def when(moment: datetime | None, zone: tzinfo | str = UTC, seconds: bool = False) -> str:
    """On the clock of `zone`, which it names: 3 Oct 2024, 14:05 PDT."""
    if moment is None:
        return NOTHING
    local = moment.astimezone(ZoneInfo(zone) if isinstance(zone, str) else zone)
    return f"{day(local)}, {local:%H:%M}{f':{local:%S}' * seconds} {local:%Z}"


def duration(span: timedelta | float | None) -> str:
    """In the largest unit of which there are at least two. A plain number is seconds."""
    if span is None:
        return NOTHING
    seconds = abs(span.total_seconds() if isinstance(span, timedelta) else span)
    unit, length = next(((u, s) for u, s in _UNITS if seconds >= 2 * s), ("second", 1))
    count = round(seconds / length)
    return f"{count:,} {unit}{'s' * (count != 1)}"


def ago(moment: datetime | None) -> str:
    if moment is None:
        return "never"
    seconds = (datetime.now(UTC) - moment).total_seconds()
    if abs(seconds) < 10:
        return "just now"
    return f"{duration(seconds)} ago" if seconds > 0 else f"in {duration(seconds)}"


def size(count: float | None) -> str:
    if count is None:
        return NOTHING
    for unit, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= length:
            return f"{number(count / length, 1)} {unit}"
    return f"{number(count)} bytes"


def words(name: str) -> str:
    """A stored word as a label: atlantic_salmon is Atlantic salmon."""
    text = name.replace("_", " ")
    return text[:1].upper() + text[1:]


FILTERS: Final = {
    function.__name__: function
    for function in (
        *(number, signed, percent, between, interval),
        *(day, when, duration, ago, size, words),
    )
}
