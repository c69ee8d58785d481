"""Sorts dated records into seasons, which need not follow the calendar year."""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise


def quiet_day(dates: Iterable[date]) -> int:
    """The day of the year, from 0, in the middle of the longest stretch that has no record."""
    days = sorted({min(day.timetuple().tm_yday, 365) - 1 for day in dates}) or [182]
    length, start = max((b - a, a) for a, b in pairwise([*days, days[0] + 365]))
    return (start + (length + 1) // 2) % 365


def season_of(day: date, turn: int) -> int:
    """The year in which the middle of the day's season falls, if seasons begin on day `turn`."""
    return (day - timedelta(days=turn)).year + (turn > 182)
