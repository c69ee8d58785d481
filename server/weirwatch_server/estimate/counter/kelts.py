"""Kelts: fish that spawned and then went back down. Unlike fallback, they stay in the count."""

from dataclasses import replace
from typing import Final

import numpy as np

from weirwatch.errors import InputError
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence.calendar import ONE_SEASON_DAYS
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.result import Kelts
from weirwatch_server.estimate.counter.review.identify import Identified
from weirwatch_server.estimate.counter.settings import month_day
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted

REPEAT_SPAWNERS: Final = ("steelhead", "atlantic_salmon", "brown_trout")
USUAL_LAG: Final = 14.0  # days
EARLY_DAYS: Final = 31  # before the season's first day, within which a kelt date is this season's


def _first_day(season: Season, text: str) -> int:
    """The place in the calendar of the season's kelt date, which may lie beyond its end."""
    calendar, wanted = season.calendar, month_day(text, "kelts")
    if calendar.chosen.stop - calendar.chosen.start > ONE_SEASON_DAYS:
        raise InputError("a first day of kelts is of one season: choose its first and last day")
    # A date within the season goes before the same date just ahead of it.
    start, stop = calendar.chosen.start, calendar.chosen.stop
    for day in (*range(start, stop), *range(start - EARLY_DAYS, start), *range(stop, stop + 367)):
        before, date = calendar.date(day - 1), calendar.date(day)
        if before.month * 100 + before.day < wanted <= date.month * 100 + date.day or (
            wanted == date.month * 100 + date.day
        ):
            return int(day)
    raise AssertionError(text)


def _unmatched(time: Floats, fish: Floats, lag: float) -> Floats:
    """By event: the share of a descent that no ascent of the last `lag` seconds accounts for.

    Each descent takes the latest ascents that no other has taken. `fish` is signed.
    """
    above: list[list[float]] = []
    share = np.zeros(len(time))
    for event, (moment, count) in enumerate(zip(time.tolist(), fish.tolist(), strict=True)):
        if count > 0:
            above.append([moment, count])
        elif count < 0:
            left = -count
            while left > 1e-9 and above and moment - above[-1][0] <= lag:
                taken = min(left, above[-1][1])
                left, above[-1][1] = left - taken, above[-1][1] - taken
                if above[-1][1] <= 1e-9:
                    above.pop()
            share[event] = left / -count
    return share


def _from_passages(season: Season, fish: Identified, lag: float | None) -> Floats:
    """Ladders by days: the descents that pass the test of the lag."""
    events, descents = season.events, fish.detections.descents
    if lag is None or not descents.any():
        return descents
    down = fish.target * (events.sign < 0)
    share = _unmatched(events.time, fish.target * events.sign, lag * DAY)
    return np.asarray(descents * events.total(down * share) / events.total(down).clip(1e-9))


def add_kelts(season: Season, tally: Tally, fish: Identified) -> tuple[Identified, Kelts | None]:
    """Gives back the descents that are kelts, by the settings' date or lag.

    Returns:
        `fish` without the kelts, so that no later correction applies to them, and what was done.
    """
    settings = season.settings
    stated = settings.kelts_from is not None or settings.kelt_days is not None
    if not settings.find_kelts or not (stated or settings.species in REPEAT_SPAWNERS):
        return fish, None
    lag = settings.kelt_days if stated else USUAL_LAG
    first = None if settings.kelts_from is None else _first_day(season, settings.kelts_from)
    late = np.arange(season.calendar.days) >= (0 if first is None else first)
    timed = _from_passages(season, fish, lag) * late
    # Net counts show only the descents that outnumber the ascents, and no times to match them by.
    periods = season.periods
    net = np.where(periods.days, (-periods.count).clip(0).sum(axis=2), -season.daily.count).clip(0)
    kelts = timed + net * late * (first is not None)
    found, descents = float(tally.total(kelts)), float(tally.total(fish.detections.descents + net))
    if not descents and not stated:
        return fish, None
    tally.add("kelts", kelts)
    if not stated and (down := float(tally.total(fish.detections.descents))):
        text = (
            f"Of {counted(down, 'descent')}, {found:,.0f} had no ascent in the {USUAL_LAG:g} days "
            "before, so they are taken as kelts and stay in the total. The rest are taken off as "
            "fallback, which is too many if kelts went down while others still went up. The "
            "interval does not allow for this choice: give the first day of kelts if you know it."
        )
        season.notes.append(Caution(text, max(found, down - found)))
    if hidden := float(tally.total(net * (late if first is not None else 1))):
        text = (
            "These counts are net, so kelts that went down while others went up do not show. "
            + (
                "To keep those that do show in the total, give the first day of kelts."
                if first is None
                else "The total is too low by that many."
            )
        )
        season.notes.append(Caution(text, hidden))
    if found > (ascents := float(tally.total(fish.ascents + season.daily.count + net))) + 0.5:
        text = (
            f"There are more kelts ({found:,.0f}) than fish that went up ({ascents:,.0f}). Some "
            "went up uncounted, or upstream is the other way."
        )
        season.notes.append(Caution(text, found - ascents))
    share = (timed / fish.detections.descents.clip(1e-9)).ravel()[season.events.cell]
    share *= season.events.sign < 0
    left = replace(fish.detections, descents=fish.detections.descents - timed)
    date = None if first is None else season.calendar.date(first)
    return (
        replace(fish, target=fish.target * (1 - share), detections=left),
        Kelts(date, lag, found, descents - found),
    )
