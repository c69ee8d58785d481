"""Part 2: how long after passing the weir fish turn up as carcasses."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np
from scipy import special

from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.reconcile.amounts import z_of
from weirwatch_server.estimate.reconcile.result import Finding, Period
from weirwatch_server.estimate.reconcile.sources import Passage, ReconcileSettings
from weirwatch_server.estimate.replicates import Floats, Interval, generator, summarise
from weirwatch_server.estimate.wording import some

MIN_CARCASSES = 15
_LAGS = np.concatenate([np.arange(0.5, 50, 0.5), np.arange(50.0, 271, 2)])
_SHAPES = (2.0, 6.0, 25.0, 200.0)  # of a gamma: from very varied lags to nearly one for all
_REPLICATES = 400
_finding = partial(Finding, "daily")


@dataclass(frozen=True)
class Arrivals:
    """Running totals of carcasses: estimated, or else merely found."""

    days: Floats  # ordinals
    total: Floats
    se: Floats
    estimated: bool


def _arrivals(survey: CarcassEstimate) -> Arrivals | None:
    dated = [(period.date.toordinal(), period) for period in survey.periods if period.date]
    rows = [
        (day, p.cumulative, p.cumulative_se or 0) for day, p in dated if p.cumulative is not None
    ]
    if rows:
        days, total, se = np.array(rows, dtype=float).T
        return Arrivals(days, total, se, estimated=True)
    if not dated:
        return None
    days, new = np.array([(day, period.new) for day, period in dated], dtype=float).T
    return Arrivals(days, np.cumsum(new), np.zeros(len(days)), estimated=False)


def _pooled(reaches: Sequence[Arrivals]) -> Arrivals:
    """A reach counts, on each date, as it stood at its last survey."""
    days = np.unique(np.concatenate([reach.days for reach in reaches]))
    total, variance = np.zeros(len(days)), np.zeros(len(days))
    for reach in reaches:
        last = np.searchsorted(reach.days, days, "right")
        total += np.r_[0, reach.total][last]
        variance += np.r_[0, reach.se][last] ** 2
    return Arrivals(days, total, np.sqrt(variance), all(reach.estimated for reach in reaches))


def _timing_error(counter: Passage, days: Floats, fish: Floats) -> float:
    """Of the mean day of passage, in days."""
    errors = np.array([day.high - day.low for day in counter.days]) / (2 * z_of(counter.level))
    return float(np.linalg.norm(errors * (days - np.average(days, weights=fish))) / fish.sum())


def _fit(
    arrivals: Arrivals, days: Floats, fish: Floats, timing: float, settings: ReconcileSettings
) -> Interval:
    """The mean of the gamma delay that best turns passage into the carcasses' running share."""
    waited = np.clip(arrivals.days[:, None] - days + 0.5, 0, 1000).astype(int)
    by_wait = np.array([np.bincount(row, fish, waited.max() + 1) for row in waited])
    waits = np.arange(by_wait.shape[1])
    dead = np.vstack([special.gammainc(k, k * waits / _LAGS[:, None]) for k in _SHAPES]) @ by_wait.T
    # A delay by which few would have died could take any shape, and explains nothing.
    shares = np.where(dead[:, -1:] > 0.3 * fish.sum(), dead / np.maximum(dead[:, -1:], 1e-9), 9)
    recruits = np.diff(arrivals.total, prepend=0)
    variance = np.maximum(np.diff(arrivals.se**2, prepend=0), 0) + np.abs(recruits)
    rng = generator(settings.seed, "lag")
    noise = rng.standard_normal((_REPLICATES, len(recruits)))
    totals = np.cumsum(np.vstack([recruits, recruits + noise * np.sqrt(variance)]), axis=1)
    observed = totals / np.maximum(totals[:, -1:], 1)
    misfit = np.sum(shares**2, axis=1) - 2 * observed @ shares.T
    lags = np.tile(_LAGS, len(_SHAPES))[misfit.argmin(axis=1)]
    return summarise(lags[0], np.abs(lags[1:] + rng.normal(0, timing, _REPLICATES)), settings.level)


def follow_carcasses(
    counter: Passage, surveys: Sequence[CarcassEstimate], settings: ReconcileSettings
) -> tuple[Interval | None, list[Period], list[Finding]]:
    """The lag in days from passage to carcass, and periods with more carcasses than fish passed."""
    reaches = [reach for reach in map(_arrivals, surveys) if reach]
    if len(reaches) < len(surveys):
        text = "The carcass survey has no dates, so the lag from passage to carcass is not known."
        return None, [], [_finding("limit", text)]
    arrivals = _pooled(reaches)
    days, fish = np.array([(day.date.toordinal(), day.estimate) for day in counter.days]).T
    passed = np.r_[0, np.cumsum(fish)][np.searchsorted(days, arrivals.days, "right")]
    se = np.hypot(
        arrivals.se, counter.se * np.sqrt(np.clip(passed / (counter.estimate or 1), 0, 1))
    )
    # Every period is a chance of a false alarm, so they share the rate.
    z = NormalDist().inv_cdf(1 - settings.false_alarms / len(passed))
    periods = [
        Period(
            dt.date.fromordinal(int(day)), float(dead), float(live), bool(dead - live > z * error)
        )
        for day, dead, live, error in zip(arrivals.days, arrivals.total, passed, se, strict=True)
    ]
    findings = []
    if early := [period.date for period in periods if period.too_many]:
        text = (
            f"There were more carcasses than fish had passed on {some(early, 4)}. Fish got by "
            "uncounted, or these carcasses are of another run or from below the weir."
        )
        findings.append(_finding("flag", text))
    fish = np.maximum(fish, 0)
    if len(periods) < 3 or arrivals.total[-1] < MIN_CARCASSES or passed[-1] < 0.5 * fish.sum() + 1:
        text = "Too few carcasses, or too short a survey, to show the lag from passage to carcass."
        return None, periods, [*findings, _finding("limit", text)]
    lag = _fit(arrivals, days, fish, _timing_error(counter, days, fish), settings)
    event = "became carcasses" if arrivals.estimated else "were found dead"
    text = f"Fish {event} {lag.estimate:.0f} days ({lag.low:.0f} to {lag.high:.0f}) after passing."
    if not arrivals.estimated:
        text += " This goes by the dates of finding, and so by when crews looked."
    return lag, periods, [*findings, _finding("result", text)]
