"""Dates and times of day, in the spellings of spreadsheets, loggers and people."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache, partial

from weirwatch.tables.spelling import DateOrder

YEARS = range(1900, 2201)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "akst": -9, "akdt": -8, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "cst": -6, "cdt": -5, "est": -5, "edt": -4}

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?")
_DIGITS_AS_ZERO = str.maketrans("123456789", "0" * 9)
_PLAIN_CLOCK = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DAY = re.compile(
    rf"(?:(\d{{4}})(\d\d)(\d\d)|{_PART}[-/., ]+{_PART}[-/., ]+(\d{{1,4}}))\.?(?:(?:,? +|t|_)(.+))?"
)
_MONTH = rf"(?:{'|'.join(month[:3] for month in _MONTHS)})[a-z]*"
_DATE_LIKE = re.compile(
    rf"\s*(?:\d[-+\d\s/.:,t_]*(?:[a-z.]{{1,4}}\s*)?$|(?:[a-z]{{3,9}}\W+)?"
    rf"(?:\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*{_MONTH}\b|{_MONTH}\W{{0,2}}\d|\d+[-/.]\d+[-/.]\d))",
    re.IGNORECASE,
)
_NO_YEAR = re.compile(
    rf"(\d\d?[-/.]\d\d?|\d\d?(?:st|nd|rd|th)?[-/. ]*{_MONTH}|{_MONTH}[-/. ]*\d\d?(?:st|nd|rd|th)?)"
    r"\.?( +\d\d?:\d\d.*)?"
)
_CLOCK = re.compile(
    r"(?:(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?|(?= ?[ap]))|(\d\d)(\d\d)(\d\d)?)"
    r" ?(?:([ap])\.? ?m\.?)? ?(?:([a-z]{1,4})|(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?)?"
)


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell[:80]).lower().split())


def looks_like_date(cell: str) -> bool:
    """A quick test, which also passes a plain number and some dates that do not exist."""
    return _DATE_LIKE.match(cell, 0, 80) is not None


def all_look_like_dates(cells: Collection[str]) -> bool:
    # How a cell begins is enough here, and a long log has few days among its many times.
    return all(map(looks_like_date, {cell[:10] for cell in cells}))


def lacks_year(cell: str) -> bool:
    """Whether it is a day and a month alone, as `1-Jul` and `7/1` are."""
    return _NO_YEAR.fullmatch(_WEEKDAY.sub("", _tidy(cell))) is not None


def with_year(cell: str, year: str) -> str:
    """The cell with this year, if it has none."""
    found = _NO_YEAR.fullmatch(_WEEKDAY.sub("", _tidy(cell)))
    if not found:
        return cell
    day = re.sub(rf"(\d)({_MONTH})|({_MONTH})(\d)", r"\1\3 \2\4", found[1])
    return f"{day}{'.' if '.' in day else '/' if '/' in day else ' '}{year}{found[2] or ''}"


def month_of(cell: str, orders: list[DateOrder]) -> int:
    """From 1 to 12, or 0 if the cell is no date."""
    try:
        return parse_time(cell, orders).month
    except ValueError:
        return 0


def _month(name: str) -> int:
    for number, month in enumerate(_MONTHS, start=1):
        if month.startswith(name):
            return number
    raise ValueError(name)


def _date(year: str, month: str, day: str) -> date:
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(year)
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    return date(full, int(month) if month.isdigit() else _month(month), int(day))


def _split(cell: str) -> tuple[dict[DateOrder, date], bool, str]:
    """The date under each order that fits, whether the spelling fixes the order, and the rest."""
    match = _DAY.fullmatch(_WEEKDAY.sub("", _tidy(cell)))
    if not match:
        return {}, True, ""
    year, month, day, first, second, third, rest = match.groups("")
    if year:
        first, second, third = year, month, day
    orders: tuple[DateOrder, ...]
    if first.isalpha():
        orders = ("mdy",)
    elif len(first) == 4:
        orders = ("ymd",)
    elif second.isalpha():
        orders = ("dmy",)
    else:
        orders = ("dmy", "mdy", "ymd")
    found = {}
    for order in orders:
        parts = dict(zip(order, (first, second, third), strict=True))
        with suppress(ValueError):
            found[order] = _date(parts["y"], parts["m"], parts["d"])
    return found, len(orders) == 1, rest


def orders_shown(cells: Iterable[str]) -> list[DateOrder]:
    """The orders of day, month and year that fit the most of these cells."""
    fits: Counter[DateOrder] = Counter()
    seen, dotted, dashed = set(), True, False
    for cell in cells:
        if (day := cell.partition(" ")[0]) in seen or _ISO.fullmatch(cell):
            continue
        found, fixed, _ = _split(cell)
        if not fixed:
            if len(day) > 5:
                seen.add(day)
            fits.update(found.keys())
            dotted, dashed = dotted and "." in day, dashed or "-" in day
    if not dashed:
        del fits["ymd"]  # only with dashes does a two-digit year commonly come first
    best = [order for order, count in fits.items() if count == max(fits.values())]
    # Wherever dates are written with dots, the day comes first.
    return ["dmy"] if dotted and "dmy" in best else best


def _time_of_day(text: str) -> tuple[timedelta, timezone | None]:
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError("has a time of day that cannot be read")
    h, m, s, fraction, packed_h, packed_m, packed_s, half, name, sign, zone_h, zone_m = (
        match.groups("")
    )
    hour, minute, second = int(h or packed_h), int(m or packed_m or 0), int(s or packed_s or 0)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    elif half == "a":
        raise ValueError("has an hour past 12 in the morning")
    since = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{fraction or 0}"))
    if minute > 59 or second > 59 or since > timedelta(days=1):
        raise ValueError("has a time of day that does not exist")
    if name and name not in _ZONE_HOURS:
        raise ValueError("has an unknown time zone; write an offset such as -08:00")
    if name:
        return since, timezone(timedelta(hours=_ZONE_HOURS[name])) if _ZONE_HOURS[name] else UTC
    if sign:
        offset = timedelta(hours=int(zone_h), minutes=int(zone_m or 0))
        if offset > timedelta(hours=14):
            raise ValueError("has a time zone offset that does not exist")
        return since, timezone(-offset if sign == "-" else offset)
    return since, None


def _parse(cell: str, orders: list[DateOrder]) -> datetime:
    if _ISO.fullmatch(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    if _SERIAL.fullmatch(cell):
        seconds = round(float(cell.replace(",", ".")) * 86_400)
        return _SPREADSHEET_EPOCH + timedelta(seconds=seconds)
    found, fixed, rest = _split(cell)
    days = sorted({day for order, day in found.items() if fixed or order in orders})
    if not found:
        raise ValueError("is not a date")
    if not days:
        raise ValueError(f"is not a date in the order of the others ({' or '.join(orders)})")
    if len(days) > 1:
        raise ValueError(
            f"could be {' or '.join(f'{day.day} {day:%B %Y}' for day in days)}; "
            f"say which with --date-order {' or '.join(orders)}, or write dates as 2024-01-31"
        )
    if days[0].year not in YEARS:
        raise ValueError(f"is not between {YEARS[0]} and {YEARS[-1]}")
    since, zone = _time_of_day(rest) if rest else (timedelta(), None)
    return datetime.combine(days[0], time(), zone) + since


def parse_time(cell: str, orders: list[DateOrder]) -> datetime:
    """Naive unless the cell gives a zone. A bare date is its midnight."""
    moment = _parse(cell, orders)
    if moment.year not in YEARS:
        raise ValueError(f"is not between {YEARS[0]} and {YEARS[-1]}")
    return moment


def time_parser(orders: list[DateOrder]) -> Callable[[str], datetime]:
    """As `parse_time`, but each day and each time of day of a long log is worked out once."""
    day_of = cache(partial(parse_time, orders=orders))
    clock_of = cache(lambda text: _time_of_day(_tidy(text)))

    def parse(cell: str) -> datetime:
        day, _, clock = cell.partition(" ")
        if clock[:1].isdigit() and ":" in clock[:3] and "/" in day and ":" not in day:
            try:
                since, zone = clock_of(clock)
                if zone is None and since.days == 0:
                    return day_of(day) + since
            except ValueError:
                pass  # the whole cell gives the better message
        return parse_time(cell, orders)

    return parse


def iso_times(cells: Sequence[str]) -> list[datetime] | None:
    """All at once, if every cell is such as 2024-10-31 08:15:00. Otherwise None."""
    shapes = set("\n".join(cells).translate(_DIGITS_AS_ZERO).split("\n"))
    if not all(map(_ISO.fullmatch, shapes)):
        return None
    try:
        times = list(map(datetime.fromisoformat, cells))
    except ValueError:
        return None
    return times if int(min(cells)[:4]) in YEARS and int(max(cells)[:4]) in YEARS else None


def parse_clock(cell: str, *, packed: bool) -> timedelta:
    """Time since midnight. `packed` says that a bare 30 in this column is 00:30, not an hour."""
    if plain := _PLAIN_CLOCK.fullmatch(cell):
        return timedelta(0, int(plain[1]) * 3600 + int(plain[2]) * 60 + int(plain[3] or 0))
    text = _tidy(cell)
    if span := re.fullmatch(r"(\d{4}|\d\d?:\d\d) ?(?:-|\u2013|to) ?(?:\d{4}|\d\d?:\d\d)", text):
        text, packed = span[1], True  # 0600-0700 is the hour from six
    if re.fullmatch(r"\d{1,4}", text):
        text = text.zfill(4) if packed else f"{text}:00"
    elif re.fullmatch(r"0[.,](\d|\d{3,})|\d\.\d+e-\d+|0[.,](25|75)", text):
        return timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    elif dated := re.fullmatch(r"(?:\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4})(?:[ t](.+))?", text):
        text = dated[1] or "00:00"  # spreadsheets and databases put a dummy date before a time
    return _time_of_day(text)[0]
