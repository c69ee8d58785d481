"""Finds when a recording began, in the ways that recorders say it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path, PurePath
from typing import Final, Literal

from weirwatch.localtime import to_utc

DateOrder = Literal["dmy", "mdy"]

_YEAR: Final = r"(?P<year>(?:19|20)\d\d)"
_CLOCK: Final = (
    r"(?P<hour>\d\d)[-_.:h ]?(?P<minute>\d\d)(?:[-_.:m ]?(?P<second>\d\d)(?:\d{3})?)?(?!\d)"
    r"(?P<suffix>Z\b|[-_ ]?[AP]M(?![a-z]))?"
)
_YEAR_FIRST: Final = rf"(?<!\d){_YEAR}[-_./]?(?P<month>\d\d)[-_./]?(?P<day>\d\d)"
_YEAR_LAST: Final = rf"(?<!\d)(?P<one>\d\d?)[-_.](?P<two>\d\d?)[-_.]{_YEAR}"
# In the last, the date names a folder and the time begins the file's name.
_PATTERNS: Final = [
    re.compile(rf"{date}{between}{_CLOCK}", re.IGNORECASE)
    for date, between in (
        (_YEAR_LAST, r"[-_ T]{1,3}"),
        (_YEAR_FIRST, r"(?:[-_ T.]{0,3}| at )"),
        (_YEAR_FIRST, r"/(?:[^/]*/)*(?=\d\d\D?\d\d\D?\d\d[^/]*$)"),
    )
]


def time_in_name(path: PurePath, date_order: DateOrder | None = None) -> datetime | None:
    """As written, so mostly with no zone. None also if 03-04-2025 could be either month."""
    for pattern in _PATTERNS:
        text = "/".join(path.parts[-5:]) if pattern is _PATTERNS[-1] else path.name
        for match in pattern.finditer(text):
            with suppress(ValueError):
                return _moment(match.groupdict(), date_order)
    return None


def _moment(parts: dict[str, str], date_order: DateOrder | None) -> datetime:
    if "month" in parts:
        month, day = int(parts["month"]), int(parts["day"])
    else:
        month, day = int(parts["one"]), int(parts["two"])
        if month > 12 or (date_order == "dmy" and day <= 12):
            month, day = day, month
        elif day <= 12 and day != month and date_order is None:
            raise ValueError("the month is ambiguous")
    hour, suffix = int(parts["hour"]), (parts["suffix"] or "").upper()
    if suffix.endswith("M") and hour <= 12:
        hour = hour % 12 + 12 * suffix.endswith("PM")
    clock = hour, int(parts["minute"]), int(parts["second"] or 0)
    return datetime(int(parts["year"]), month, day, *clock, tzinfo=UTC if suffix == "Z" else None)


def recording_start(
    path: Path,
    duration: float,
    created: datetime | None,
    zone: tzinfo | None,
    date_order: DateOrder | None = None,
) -> tuple[datetime, str | None]:
    """In UTC, from the name or else the header. A guess comes with a warning."""
    if named := time_in_name(path, date_order) or created:
        return to_utc(named, zone), None
    changed = datetime.fromtimestamp(max(int(path.stat().st_mtime), 0), UTC)
    cause = "neither its name nor its header says when it began"
    if time_in_name(path, "mdy"):
        cause = "the date in its name can be read two ways (set date_order to mdy or dmy)"
    start = changed - timedelta(seconds=round(min(duration, 7 * 86_400)))
    return start, f"{cause}, so it is taken to end when the file was last changed"
