"""Where the interval's width comes from, and what would narrow it most."""

from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.result import NextStep, VarianceShare
from weirwatch_server.estimate.replicates import Floats

SOURCES: Final = {
    "readings": "clips that nobody read",
    "second_readings": "readers' error",
    "unidentified": "unidentified fish",
    "tags": "the fallback rate",
    "fallback": "chance in how many fell back",
    "trials": "the detection rate",
    "undetected": "chance in how many were missed",
    "motion": "fish in quiet clips",
    "periods": "time between sampled periods",
    "night": "hours that were never counted",
    "gaps": "outages and breaches",
    "watches": "the bypass rate",
    "around": "chance in how many went around",
}


def variance_shares(tally: Tally) -> list[VarianceShare]:
    variances = {source: float(np.var(error)) for source, error in tally.errors.items()}
    total = sum(variances.values())
    shares = [VarianceShare(s, SOURCES[s], v / total) for s, v in variances.items() if v > 1e-12]
    return sorted(shares, key=lambda source: -source.share)


def _kept(done: float, more: float, of: float = np.inf) -> float:
    """The share of a sample's variance that is left when it grows."""
    done = max(done, 1)
    return max(1 / (done + more) - 1 / of, 0) / (1 / done - 1 / of) if of > done else 1.0


def next_steps(
    season: Season, tally: Tally, chance: Floats, trials: float, shares: list[VarianceShare]
) -> list[NextStep]:
    """`trials` is how many of the usual size the detection rate rests on."""
    tables, readings = season.tables, season.readings
    inside = season.calendar.is_chosen[season.events.day]
    read = inside[readings.event]
    sampled = int(np.sum(read & (chance[readings.event] < 1)))
    unread = int(inside.sum() - read.sum())
    again = int(np.sum(read & readings.second & ~readings.referred))
    # Source, action, the part that it measures, the variance left, and whether it can be done.
    options = [
        (
            "readings",
            "100 more readings",
            "not_fish",
            _kept(sampled, 100, sampled + unread),
            unread,
        ),
        ("trials", "10 more trials", "undetected", _kept(trials, 10), True),
        ("watches", "5 more bypass watches", "around", _kept(len(tables.bypass), 5), True),
        (
            "second_readings",
            "50 more second readings",
            "reader_error",
            _kept(again, 50, max(read.sum(), 1)),
            read.sum() - again,
        ),
        (
            "tags",
            "50 more tagged ascents",
            "fallback",
            _kept(tables.fallback["ascents"].sum(), 50),
            True,
        ),
    ]
    share = {source.source: source.share for source in shares}
    steps = []
    for source, action, part, kept, possible in options:
        measured = trials > 0 if source == "trials" else tally.parts[part] is not None
        gain = 1 - float(np.sqrt(1 - share.get(source, 0) * (1 - kept))) if measured else None
        steps += [NextStep(source, action, gain)] * bool(possible)
    return sorted(steps, key=lambda step: 1 if step.narrows_by is None else -step.narrows_by)
