"""Adds strata into totals for the season, its sections and its months."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from scipy import special

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.harvest.daily import MEASURES
from weirwatch_server.estimate.harvest.strata import DayType, Expanded, expand, span
from weirwatch_server.estimate.harvest.survey import Creel, HarvestSettings, SurveyDay
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import counted, some

MAX_DAYS: Final = 3_660
MAX_SECTIONS: Final = 200


@dataclass(frozen=True)
class Part:
    """A section, month or day type. None is not measured."""

    name: str
    days: int  # summed over sections, as is the next
    sampled_days: int
    interviews: int
    kept: Interval | None
    released: Interval | None
    directed_hours: Interval | None  # spent fishing for this species
    effort_hours: Interval | None


@dataclass(frozen=True)
class Stratum:
    section: str
    month: str
    day_type: DayType
    days: int
    sampled_days: int
    interviews: int
    kept: Interval | None
    released: Interval | None
    directed_hours: Interval | None
    effort_hours: Interval | None


@dataclass(frozen=True)
class HarvestEstimate:
    """`estimate` is the fish kept. It is a floor unless the survey is `complete`."""

    species: str
    level: float
    start: dt.date
    end: dt.date
    estimate: float
    se: float
    low: float
    high: float
    released: Interval | None
    directed_hours: Interval | None
    effort_hours: Interval | None
    complete: bool
    sections: list[Part]
    months: list[Part]
    day_types: list[Part]
    strata: list[Stratum]
    warnings: list[str]


def estimate_harvest(creel: Creel, settings: HarvestSettings | None = None) -> HarvestEstimate:
    """Angler harvest and effort from a creel survey.

    A day's catch is its effort, from roving counts, times its catch rate, from interviews. Days are
    expanded within strata of section, month and day type (Bergman, Nielson and Low 2012, chapter 5
    and Appendix C-1, with the standard forms of its eq. 21 and 23).

    Args:
        creel: The surveyed days, with their counts and interviews.
        settings: The dates, sections and sampling design. By default, all whole months.

    Returns:
        Fish kept and released, and effort in angler-hours, with intervals, for the season and for
        each section, month and stratum.

    Raises:
        InputError: The settings contradict the survey, or it is over the limits of size.
        NotEstimableError: No anglers were counted in the chosen sections and dates.
    """
    settings, warnings = settings or HarvestSettings(), list(creel.warnings)
    days = _chosen_days(creel, settings, warnings)
    strata, level = expand(days, settings, warnings), settings.level
    asked = (True, creel.has_released, creel.has_target, True)

    def part(name: str, among: Sequence[Expanded]) -> Part:
        seen = [one for one in among if one.sampled]
        sums = [_total(seen, n, level) if seen and has else None for n, has in enumerate(asked)]
        sizes = np.sum([(one.days, one.sampled, one.interviews) for one in among], axis=0).tolist()
        return Part(name, *sizes, *sums)

    def parts(name_of: Callable[[Expanded], str]) -> list[Part]:
        groups = defaultdict(list)
        for one in strata:
            groups[name_of(one)].append(one)
        return [part(name, among) for name, among in groups.items()]

    def stratum(one: Expanded) -> Stratum:
        _, *figures = vars(part("", [one])).values()
        return Stratum(one.section, one.month, one.day_type, *figures)

    if unseen := [one for one in strata if not one.sampled]:
        names = some((f"{one.section} {one.month} {one.day_type}s" for one in unseen), 4)
        warnings.append(f"Never sampled, and not in the totals, which are thus a floor: {names}.")
    if single := sum(len(day.counts) < 2 for day in days):
        warnings.append(
            f"{counted(single, 'day')} had one count. Two at random times give a truer variance."
        )
    whole = part("", strata)
    assert whole.kept is not None
    return HarvestEstimate(
        creel.species,
        level,
        *span(days, settings),
        **vars(whole.kept),
        released=whole.released,
        directed_hours=whole.directed_hours,
        effort_hours=whole.effort_hours,
        complete=not unseen,
        sections=parts(lambda one: one.section),
        months=parts(lambda one: one.month),
        day_types=parts(lambda one: one.day_type),
        strata=list(map(stratum, strata)),
        warnings=warnings,
    )


def _chosen_days(creel: Creel, settings: HarvestSettings, warnings: list[str]) -> list[SurveyDay]:
    sections = {day.section.casefold(): day.section for day in creel.days}
    wanted = {name.strip().casefold() for name in settings.sections} or set(sections)
    if unknown := sorted(wanted - set(sections)):
        raise InputError(f"there is no section {unknown[0]!r}, only {some(sections.values())}")
    first, last = settings.start or dt.date.min, settings.end or dt.date.max
    if first > last:
        raise InputError(f"the first day, {first}, is after the last, {last}")
    days = [d for d in creel.days if d.section.casefold() in wanted and first <= d.date <= last]
    if not days:
        raise NotEstimableError("there is no angler count in the chosen sections and dates")
    start, end = span(days, settings)
    if (end - start).days > MAX_DAYS or len(wanted) > MAX_SECTIONS:
        raise InputError(
            f"the survey has {len(wanted):,} sections from {start} to {end}; the limits are "
            f"{MAX_SECTIONS} sections and ten years"
        )
    seen = min(day.date for day in days), max(day.date for day in days)
    for given, edge, nearest in zip(
        (settings.start, settings.end), (start, end), seen, strict=True
    ):
        if given is None and abs((nearest - edge).days) > 12:
            warnings.append(
                f"Totals reach to {edge}, but counts only to {nearest}. If the fishery was shut "
                "between them, give its first and last days."
            )
    if shut := sorted({day.date for day in days} & set(settings.closed)):
        raise InputError(f"{shut[0]} is given as closed, and has a count")
    # An interview of no length gives no rate, whatever the shortest trip is set to.
    shortest = max(settings.shortest_hours, 1e-9)
    usable = [
        replace(
            d, interviews=[i for i in d.interviews if i.hours >= (1e-9 if i.finished else shortest)]
        )
        for d in days
    ]
    if short := sum(len(d.interviews) for d in days) - sum(len(d.interviews) for d in usable):
        warnings.append(
            f"Left out {counted(short, 'interview')} made under {settings.shortest_hours:g} hours "
            "into a trip."
        )
    return usable


def _total(strata: Sequence[Expanded], measure: int, level: float) -> Interval:
    """Catches are skewed, so the interval is symmetric in the cube root, with Student's t."""
    total = float(sum(one.total[measure] for one in strata))
    variances = np.array([one.variance[measure] for one in strata])
    se = math.sqrt(variances.sum())
    if total == 0:
        # No fish in the hours that were asked about does not mean none in the rest.
        hours = sum(one.interviewed_hours for one in strata)
        each = sum(one.total[-1] for one in strata) / hours if hours else 0.0
        fish = MEASURES[measure] in ("kept", "released")
        return Interval(0.0, 0.0, 0.0, float(-math.log((1 - level) / 2) * each * fish))
    if se == 0:
        return Interval(total, 0.0, total, total)
    shares = variances / se**2
    satterthwaite = 1 / np.sum(shares**2 / [max(one.sampled - 1, 1) for one in strata])
    reach = float(special.stdtrit(satterthwaite, (1 + level) / 2)) * se / total / 3
    return Interval(total, se, total * max(1 - reach, 0) ** 3, total * (1 + reach) ** 3)
