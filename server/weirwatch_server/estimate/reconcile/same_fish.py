"""Part 1: the counter and the carcass survey estimate the same spawners."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.reconcile import amounts
from weirwatch_server.estimate.reconcile.result import Comparison, Source
from weirwatch_server.estimate.reconcile.sources import Amount, Passage, ReconcileSettings, Sources
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import counted

_POWER = NormalDist().inv_cdf(0.8)
_LABELS = {
    "counter": "Counter",
    "harvest": "Harvest above the weir",
    "hatchery_take": "Hatchery take above the weir",
    "counter_spawners": "Counter, less fish taken",
    "carcasses": "Carcass survey",
    "carcasses_found": "Carcasses found (a floor)",
    "redds": "From redds (an index)",
    "below": "Spawners below the weir",
    "trap": "Juveniles at the trap",
}


@dataclass(frozen=True)
class Tally:
    """Each source summed over its reaches, with intervals of the one level."""

    counter: Interval | None
    harvest: Interval | None
    hatchery_take: Interval | None
    counter_spawners: Interval | None
    carcasses: Interval | None
    carcasses_found: Interval | None
    redds: Interval | None
    below: Interval | None
    trap: Interval | None

    @property
    def taken(self) -> list[Interval]:
        return [one for one in (self.harvest, self.hatchery_take) if one]

    def listed(self) -> list[Source]:
        hidden = {"counter_spawners": not self.taken, "carcasses_found": bool(self.carcasses)}
        return [
            Source(name, label, one.estimate, one.se, one.low, one.high)
            for name, label in _LABELS.items()
            if (one := getattr(self, name)) and not hidden.get(name)
        ]


def _interval(one: Amount | Passage | CarcassEstimate, level: float) -> Interval:
    # A carcass survey is published rounded up, and must be the same number here.
    estimate = float(getattr(one, "rounded_up", None) or one.estimate or 0.0)
    if one.se is None:
        return amounts.bare(estimate)
    if one.low is None or one.high is None:
        return amounts.normal(estimate, one.se, level)
    given = Interval(estimate, one.se, one.low, max(one.high, estimate))
    return amounts.at_level(given, one.level, level)


def with_chance_of_finding(survey: CarcassEstimate) -> CarcassEstimate:
    """escapeMR's bootstrap holds fixed the number of carcasses handled, which is itself binomial.

    Without that variance, a survey that handles half the run would be given too much weight.
    """
    total, found = survey.estimate or 0.0, survey.carcasses
    if not survey.fixed_total or not 0 < found < total:
        return survey
    if survey.se is None or survey.low is None or survey.high is None:
        return survey
    chance = math.sqrt(total * (total - found) / found)
    reach = amounts.z_of(survey.level) * chance / total
    below, above = math.log(total / max(survey.low, 1e-9)), math.log(survey.high / total)
    return replace(
        survey,
        se=math.hypot(survey.se, chance),
        low=total * math.exp(-math.hypot(below, reach)),
        high=total * math.exp(math.hypot(above, reach)),
    )


def _summed(parts: Sequence[Amount | Passage | CarcassEstimate], level: float) -> Interval | None:
    if not parts or any(part.estimate is None for part in parts):
        return None
    each = [_interval(part, level) for part in parts]
    return each[0] if len(each) == 1 else amounts.total(each)


def tally(sources: Sources, settings: ReconcileSettings) -> Tally:
    """Each source's number of fish, at the settings' level."""
    level = settings.level
    counter, trap = (
        _summed([one] if one else [], level) for one in (sources.counter, sources.trap)
    )
    harvest, hatchery = _summed(sources.harvest, level), _summed(sources.hatchery_take, level)
    below = _summed(sources.below, level)
    if below is None and sources.counter and sources.counter.below_weir:
        below = amounts.bare(sources.counter.below_weir)
    found = sum(survey.carcasses for survey in sources.carcasses)
    redds = sources.redds
    return Tally(
        counter=counter,
        harvest=harvest,
        hatchery_take=hatchery,
        counter_spawners=counter and amounts.total([counter], [*filter(None, (harvest, hatchery))]),
        carcasses=_summed([*map(with_chance_of_finding, sources.carcasses)], level),
        carcasses_found=amounts.bare(found) if found else None,
        redds=None if redds is None else amounts.bare(redds * settings.fish_per_redd),
        below=below,
        trap=trap,
    )


def _lognormal(log_estimate: float, se: float, level: float) -> Interval:
    estimate, factor = math.exp(log_estimate), math.exp(amounts.z_of(level) * se)
    return Interval(estimate, estimate * se, estimate / factor, estimate * factor)


def compare(
    counter: Interval, carcasses: Interval, sources: Sources, settings: ReconcileSettings
) -> tuple[Comparison, Interval | None]:
    """The test, and the two combined if they pass it.

    Both are on the log scale: a survey's standard error grows with its estimate, so weights on
    the plain scale would favour whichever fell low.
    """
    level = settings.level
    ours, theirs = (amounts.log_se(one, level) ** 2 for one in (counter, carcasses))
    apart, se = math.log(counter.estimate / carcasses.estimate), math.sqrt(ours + theirs)
    p = amounts.two_sided_p(amounts.ratio_z(apart, se))
    agree = p >= settings.false_alarms
    weight = theirs / (ours + theirs) if se else 0.5
    comparison = Comparison(
        agree=agree,
        difference=counter.estimate - carcasses.estimate,
        ratio=_lognormal(apart, se, level),
        p=p,
        detectable=-math.expm1(-(amounts.z_of(1 - settings.false_alarms) + _POWER) * se),
        counter_weight=weight if agree else None,
        explanations=[] if agree else explanations(counter.estimate, carcasses.estimate, sources),
    )
    middle = math.log(carcasses.estimate) + weight * apart
    return comparison, _lognormal(middle, math.sqrt(weight * ours), level) if agree else None


def explanations(ours: float, carcasses: float, sources: Sources) -> list[str]:
    """The errors of the right sign that nobody measured, and then the survey's own."""
    assert sources.counter
    gap, passed = abs(ours - carcasses), sources.counter.estimate
    if ours < carcasses:
        return list(_too_few(sources.counter, gap / (passed + gap), taken=ours < passed))
    return list(_too_many(sources.counter, sources, gap, gap / max(passed, gap)))


def _too_few(counter: Passage, share: float, taken: bool) -> Iterator[str]:
    if counter.unmeasured("bypassed") or counter.unmeasured("around"):
        yield f"Bypass was not measured: {share:.0%} of fish going around the counter would do it."
    if counter.unmeasured("missed") or counter.unmeasured("undetected"):
        yield f"Detection was not measured: the device missing {share:.0%} of fish would do it."
    if unseen := sum(day.method in ("filled", "breach") for day in counter.days):
        days = counted(unseen, "day")
        yield f"More fish than estimated may have passed on {days} unwatched or not fish-tight."
    if taken:
        yield "The harvest or hatchery take may be too high, or partly from below the weir."
    yield "Fish may have passed before the counter's first day or after its last."
    yield (
        "The survey may be too high: it may include other runs or reaches below the weir, or tags "
        "may have been lost or overlooked."
    )


def _too_many(counter: Passage, sources: Sources, gap: float, share: float) -> Iterator[str]:
    if counter.unmeasured("fallback"):
        yield f"Fallback was not measured: {share:.0%} of fish dropping back unseen would do it."
    if counter.unmeasured("false") or counter.unmeasured("mixed"):
        yield f"No clips were read: {share:.0%} of the count being something else would do it."
    elif counter.unmeasured("observer"):
        yield "Readers' error was not measured: they may have taken other species for this one."
    if not (sources.harvest and sources.hatchery_take):
        lacking = "hatchery take" if sources.harvest else "harvest"
        yield f"No {lacking} above the weir was given: {gap:,.0f} fish taken would do it."
    yield (
        "The survey may be too low: it may miss reaches, fish that died before or after it, or "
        "carcasses that no crew could see."
    )
