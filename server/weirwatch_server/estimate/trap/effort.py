"""From samples to days: what the site caught, and with how much of its gear for how long."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from weirwatch.errors import InputError
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.trap.season import Group, Sample, Trial

DAY = dt.timedelta(days=1)
MAX_DAYS = 4_000
# Visits drift by an hour or two, and nothing is missed by it.
WHOLE_DAY_HOURS = 22.0
# Fish that each trap is given beforehand, so that a few fish do not decide its share.
_PRIOR_FISH = 20.0


@dataclass
class _Fished:
    """One trap on one day."""

    catch: dict[Group, float] = field(default_factory=lambda: defaultdict(float))
    hours: float = 0.0
    cone_hours: float = 0.0
    fished_hours: float = 0.0
    unbroken: bool = True  # since the last visit of the day before

    @property
    def cone(self) -> float:
        return self.cone_hours / self.hours

    @property
    def effort(self) -> float:
        whole = self.unbroken or self.hours >= WHOLE_DAY_HOURS
        return self.fished_hours / (self.hours if whole else 24)


@dataclass(frozen=True)
class Days:
    """Every day from the first that was fished to the last."""

    dates: list[dt.date]
    groups: list[Group]
    catch: Floats  # days by groups
    time: Floats  # the share of the day that was fished
    effort: Floats  # that, times the share of the gear
    gear: Mapping[dt.date, float]  # traps and cones, whatever the hours; other seasons too

    def gear_during(self, trial: Trial) -> float | None:
        """Marked fish pass on the night after release, and are found at the next visit."""
        return trial.cone or self.gear.get(trial.date + DAY) or self.gear.get(trial.date)


def _by_day(samples: Iterable[Sample], spread: bool) -> dict[dt.date, dict[str, _Fished]]:
    days: dict[dt.date, dict[str, _Fished]] = defaultdict(dict)
    emptied: dict[str, dt.datetime] = {}
    for sample in sorted(samples, key=lambda sample: sample.end):
        last_day = sample.end.date()
        nights = max(1, (last_day - sample.start.date()).days) if spread else 1
        hours = max((sample.end - sample.start) / dt.timedelta(hours=nights), 1e-3)
        follows = sample.trap in emptied and sample.start <= emptied[sample.trap]
        emptied[sample.trap] = sample.end
        for night in range(nights):
            fished = days[last_day - night * DAY].setdefault(sample.trap, _Fished())
            fished.hours += hours
            fished.cone_hours += hours * sample.cone
            fished.fished_hours += hours * sample.cone * sample.fraction
            fished.unbroken &= follows
            for group, count in sample.catch.items():
                fished.catch[group] += count / nights
    return days


def _weights(days: Mapping[dt.date, Mapping[str, _Fished]]) -> dict[str, float]:
    """Each trap's catch against the mean trap's, on days when the most traps fished together."""
    most = max(map(len, days.values()))
    caught: dict[str, float] = defaultdict(lambda: _PRIOR_FISH)
    expected: dict[str, float] = defaultdict(lambda: _PRIOR_FISH)
    for traps in days.values():
        if len(traps) == most:
            fish = {name: sum(fished.catch.values()) for name, fished in traps.items()}
            rate = sum(fish.values()) / sum(fished.effort for fished in traps.values())
            for name, fished in traps.items():
                caught[name] += fish[name]
                expected[name] += rate * fished.effort
    return {name: caught[name] / expected[name] for name in caught}


def site_days(samples: Sequence[Sample], others: Sequence[Sample], corrected: bool) -> Days:
    """Uncorrected, a day with any sample is a whole day of the full gear."""
    days = _by_day(samples, corrected)
    first, count = min(days), (max(days) - min(days)).days + 1
    if count > MAX_DAYS:
        raise InputError(
            f"the catch runs from {first} to {max(days)}, over the limit of {MAX_DAYS:,} days; "
            "choose a season by its first and last day"
        )
    groups = sorted({group for sample in samples for group in sample.catch}, key=str) or [Group()]
    column = {group: at for at, group in enumerate(groups)}
    weights = defaultdict(lambda: 1.0, _weights(days))
    full = max(sum(weights[name] for name in traps) for traps in days.values())
    catch, time, effort = np.zeros((count, len(groups))), np.zeros(count), np.zeros(count)
    for day, traps in days.items():
        row = (day - first).days
        effort[row] = sum(weights[name] * one.effort for name, one in traps.items()) / full
        # While any trap fishes, the hour is sampled.
        time[row] = max(one.effort / one.cone for one in traps.values())
        for fished in traps.values():
            for group, fish in fished.catch.items():
                catch[row, column[group]] += fish
    dates = [first + at * DAY for at in range(count)]
    if not corrected:
        whole = (effort > 0).astype(float)
        return Days(dates, groups, catch, whole, whole, {})
    gear = {
        day: sum(weights[name] * one.cone for name, one in traps.items()) / full
        for day, traps in _by_day([*samples, *others], True).items()
    }
    return Days(dates, groups, catch, time, effort, gear)
