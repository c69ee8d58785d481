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
_END_CLOCK: Final = re.compile(r"[-_~ ]+([01]\d|2[0-3])[-_.:]?([0-5]\d)[-_.:]?([0-5]\d)(?!\d)")
_LONGEST_BY_CLOCK_S: Final = 7200  # six digits may as well be a running number
# Clocks, running numbers, sizes in hexadecimal, and Dahua's marks of why a file was recorded.
_NOT_THE_CAMERA: Final = re.compile(r"\d\d[-.:]\d\d[-.:]\d\d|[0-9A-F]{6,}|\d{3,}|\[[^]]*\]")
_DATED_FOLDER: Final = rf"{_YEAR}[-\d_. ]*|\d\d?[-_.]\d\d?[-_.]\d{{4}}|\d{{3}}[A-Z]{{5}}"


def time_in_name(path: PurePath, date_order: DateOrder | None = None) -> datetime | None:
    """As written, so mostly with no zone. None also if 03-04-2025 could be either month."""
    return _first_stamp(path, date_order)[0]


def _first_stamp(path: PurePath, date_order: DateOrder | None) -> tuple[datetime | None, str]:
    """The time, and what follows it in the name."""
    for pattern in _PATTERNS:
        text = "/".join(path.parts[-5:]) if pattern is _PATTERNS[-1] else path.name
        for match in pattern.finditer(text):
            with suppress(ValueError):
                return _moment(match.groupdict(), date_order), text[match.end() :]
    return None, ""


def rough_time(path: Path, zone: tzinfo | None, date_order: DateOrder | None = None) -> float:
    """Seconds since 1970, without opening the file: by its name, or else its last change."""
    if named := time_in_name(path, date_order):
        return to_utc(named, zone).timestamp()
    with suppress(OSError):
        return path.stat().st_mtime
    return 0.0


def length_in_name(path: PurePath, date_order: DateOrder | None = None) -> float | None:
    """In seconds, where the name holds the recording's end after its start."""
    start, rest = _first_stamp(path, date_order)
    if start is None:
        return None
    if end := time_in_name(PurePath(rest), date_order):
        seconds = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
        return seconds if 0 < seconds <= 86_400 else None
    if clock := _END_CLOCK.match(rest):
        hour, minute, second = map(int, clock.groups())
        began = 3600 * start.hour + 60 * start.minute + start.second
        seconds = (3600 * hour + 60 * minute + second - began) % 86_400
        return seconds if 0 < seconds <= _LONGEST_BY_CLOCK_S else None
    return None


def camera_in_name(path: Path) -> str:
    """What is left of a file's folder and name without dates, times and running numbers."""
    stem = path.stem
    if time_in_name(path, "mdy"):
        for pattern in _PATTERNS[1::-1]:
            stem = pattern.sub("", stem)
        stem = _NOT_THE_CAMERA.sub("", stem)
    else:
        stem = re.sub(r"\d+(?=\D*$)", "", stem)
    folders = list(path.absolute().parent.parts)
    dated = [at for at, name in enumerate(folders) if re.fullmatch(_DATED_FOLDER, name)]
    kept = [
        name
        for at, name in enumerate(folders)
        if not (dated and at >= dated[0] and re.fullmatch(r"[-\d_. ]+|\d{3}[A-Z]{5}", name))
    ]
    return "/".join([*kept, "GoPro" if re.fullmatch("GOPR|G[PHX]", stem.upper()) else stem])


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
    changed = datetime.fromtimestamp(max(int(path.stat().st_mtime), 0), UTC)
    if named := time_in_name(path, date_order) or created:
        first = to_utc(named, zone)
        # In the hour that autumn repeats, the time at which the file was closed tells which pass.
        second = to_utc(named, zone, first + timedelta(seconds=1))
        closed_then = abs((changed - second).total_seconds() - duration) < 900
        return second if closed_then else first, None
    cause = "neither its name nor its header says when it began"
    if time_in_name(path, "mdy"):
        cause = "the date in its name can be read two ways (set date_order to mdy or dmy)"
    start = changed - timedelta(seconds=round(min(duration, 7 * 86_400)))
    return start, f"{cause}, so it is taken to end when the file was last changed"
