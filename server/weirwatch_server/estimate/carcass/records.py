"""Builds the history, covariate and chop tables from one record for each carcass handled."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise
from statistics import median, median_low
from typing import Any

import numpy as np

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.carcass.survey import (
    CHOPPED,
    RELEASED,
    Doubt,
    Specimen,
    Survey,
    check_size,
)
from weirwatch_server.estimate.wording import counted, some

LENGTH_TOLERANCE_MM = 100
LATEST_FIRST_FIND = 10  # periods that begin at a higher number are weeks of the year


@dataclass(frozen=True, slots=True)
class Record:
    """A carcass found. `chopped` is None where the crew did not say what became of it.

    One with no tag and a count of 0 says that the crew searched, and found nothing.
    """

    date: date
    period: int | None = None
    tag: str | None = None
    chopped: bool | None = None
    specimen: Specimen = field(default_factory=Specimen)
    reach: str | None = None
    recapture: bool | None = None  # whether the crew found the tag already on it


def survey_from_records(records: Sequence[Record], warnings: Sequence[str] = ()) -> Survey:
    """Histories and chops from a crew's field records.

    Args:
        records: One for each carcass handled, or for several alike, in any order.
        warnings: Passed on to the survey.

    Returns:
        The survey, with its periods, covariates and doubtful records.
    """
    if not any(record.specimen.count for record in records):
        raise NotEstimableError("there are no carcass records")
    records, notes = sorted(records, key=lambda record: record.date), list(warnings)
    period_of, dates, intervals = _periods(records, notes)
    by_tag: dict[str, list[tuple[int, Record]]] = defaultdict(list)
    chops, specimens, loose = np.zeros(len(dates), dtype=int), [], 0
    for period, record in zip(period_of, records, strict=True):
        if record.tag:
            by_tag[record.tag].append((period, record))
            continue
        chops[period] += record.specimen.count
        specimens.append(record.specimen)
        loose += record.specimen.count * (record.chopped is False)
    if loose:
        put_back = counted(loose, "carcass", "carcasses")
        notes.append(f"Put back with no tag, and so counted as chopped: {put_back}.")
    check_size(len(by_tag), len(dates))
    histories = np.zeros((len(by_tag), len(dates)), dtype=np.int8)
    tagged, doubts = [], []
    for row, (tag, sightings) in enumerate(by_tag.items()):
        for period, record in sightings:
            histories[row, period] = max(
                histories[row, period], CHOPPED if record.chopped else RELEASED
            )
        tagged.append(_first_known([record.specimen for _, record in sightings]))
        doubts += [Doubt(tag, cause) for cause in _doubts(sightings)]
    return Survey(
        histories=histories,
        chops=chops,
        tags=list(by_tag),
        covariates=covariates_of(tagged, [sightings[0][1].reach for sightings in by_tag.values()]),
        intervals=intervals,
        dates=dates,
        specimens=tagged + specimens,
        doubts=doubts,
        warnings=notes,
    )


def _periods(records: list[Record], notes: list[str]) -> tuple[list[int], list[date], list[float]]:
    """Each record's period from 0, the periods' dates, and the intervals between them."""
    numbers = _numbers(records, notes)
    days: dict[int, list[date]] = defaultdict(list)
    for number, record in zip(numbers, records, strict=True):
        days[number].append(record.date)
    # Weeks of the year start again in January, so the dates give the order.
    order = sorted(days, key=lambda number: (median_low(days[number]), number))
    dates = [median_low(days[number]) for number in order]
    gaps = [max(1, (later - earlier).days) for earlier, later in pairwise(dates)]
    steps = [later - earlier for earlier, later in pairwise(order)]
    usual = median([gap / step for gap, step in zip(gaps, steps, strict=True) if step > 0] or [7])
    numbered = any(record.period is not None for record in records)
    intervals = [
        float(step if numbered and step > 0 else max(1, round(gap / usual)))
        for gap, step in zip(gaps, steps, strict=True)
    ]
    if skipped := [n for a, b in pairwise(order) for n in range(a + 1, b) if n not in days]:
        notes.append(
            f"With no record in period {some(skipped)}, the river is taken as not searched then. "
            "If it was, add a record with a count of 0."
        )
    if 1 < order[0] == min(order) <= LATEST_FIRST_FIND:
        notes.append(f"The crew is taken to have searched in vain before period {order[0]}.")
        while order[0] > 1:
            order.insert(0, order[0] - 1)
            dates.insert(0, dates[0] - timedelta(days=round(usual)))
            intervals.insert(0, 1.0)
    position = {number: at for at, number in enumerate(order)}
    return [position[number] for number in numbers], dates, intervals


def _numbers(records: list[Record], notes: list[str]) -> list[int]:
    """A record with no period takes that of the nearest day that has one."""
    given = {record.date: record.period for record in records if record.period is not None}
    days = sorted({record.date for record in records})
    if given:
        of_day = {day: given[min(given, key=lambda other: abs(other - day))] for day in days}
    else:
        notes.append(
            "The records name no survey period, so each run of consecutive days, up to a week, "
            "was taken as one. Add a period column if the crew worked otherwise."
        )
        of_day, start = {days[0]: 1}, days[0]
        for before, day in pairwise(days):
            fresh_start = (day - before).days > 1 or (day - start).days >= 7
            of_day[day], start = of_day[before] + fresh_start, day if fresh_start else start
    return [of_day[record.date] if record.period is None else record.period for record in records]


def _first_known(specimens: list[Specimen]) -> Specimen:
    """A carcass only decays, so the earliest note of each thing is the best."""
    known = replace(specimens[0], count=1)
    for later in specimens[1:]:
        gaps = [
            n for n in ("female", "length_mm", "clipped", "spawned") if getattr(known, n) is None
        ]
        known = replace(known, **{name: getattr(later, name) for name in gaps})
    return known


def _doubts(sightings: list[tuple[int, Record]]) -> Iterator[str]:
    day_of = {period: record.date for period, record in sightings}
    for period, times in Counter(period for period, _ in sightings).items():
        if times > 1:
            yield f"recorded {times} times in the period of {day_of[period]}; counted once"
    if sightings[0][1].recapture:
        yield "recaptured with no record of its tagging; taken as first found then"
    if any(record.recapture is False for _, record in sightings[1:]):
        yield "put on as a new tag more than once; taken as one carcass"
    specimens = [record.specimen for _, record in sightings]
    if any(fish.count != 1 for fish in specimens):
        yield "one tag on a count of several carcasses; counted once"
    yield from disagreements(specimens)


def disagreements(specimens: Sequence[Specimen]) -> Iterator[str]:
    """Signs that the records of one tag are not of one fish."""
    if {True, False} <= {fish.female for fish in specimens}:
        yield "recorded as both female and male"
    lengths = [fish.length_mm for fish in specimens if fish.length_mm]
    if lengths and max(lengths) - min(lengths) > LENGTH_TOLERANCE_MM:
        yield f"measured as both {min(lengths):g} and {max(lengths):g} mm"


def covariates_of(
    tagged: Sequence[Specimen], reaches: Sequence[str | None] = ()
) -> dict[str, list[Any]]:
    def words(name: str, yes: str, no: str) -> list[str | None]:
        return [{True: yes, False: no}.get(getattr(fish, name)) for fish in tagged]

    columns: dict[str, list[Any]] = {
        "sex": words("female", "F", "M"),
        "length": [fish.length_mm for fish in tagged],
        "clip": words("clipped", "clipped", "present"),
        "condition": words("fresh", "fresh", "decayed"),
        "spawn": words("spawned", "spawned", "unspawned"),
        "reach": list(reaches),
    }
    return {name: values for name, values in columns.items() if set(values) - {None}}
