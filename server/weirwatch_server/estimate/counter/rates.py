"""A counter's rate for every day, from the days on which it was measured.

It serves for detection (trials) and for the share of fish that go through the counter (watches).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Final, Self

import numpy as np

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.covariates import Covariate, covariates
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.result import Rate, RateModel
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.varying_rate import terms
from weirwatch_server.estimate.varying_rate.average import AveragedRate, Scatter, average_rate
from weirwatch_server.estimate.varying_rate.coverage import Schedule, make_schedule
from weirwatch_server.estimate.varying_rate.laplace import correlation
from weirwatch_server.estimate.wording import condition_name, counted

DENSITY: Final = "fish a day"
LOWEST_RATE: Final = 0.01
REFUSED_RATE: Final = 0.05
LOW_RATE: Final = 0.3
FEW_TRIALS: Final = 5
CLEAR: Final = 0.9  # the probability from which a change is reported
MODELS_SHOWN: Final = 12
# Before any trial is seen, the probability that the rate changes with each thing.
DATE_CHANCE: Final = 0.3
TELLING_CHANCE: Final = 0.35
CONDITION_CHANCE: Final = 0.1
RATIO_SCALE: Final = 0.15  # a change in the log of a ratio, for a change of 1 in a logit
# Fish of one trial may share their luck: these are SDs of a trial's logit.
_SHARED_LUCK: Final = Scatter(
    np.array([0, 0.2, 0.35, 0.55, 0.8, 1.2, 1.8]), np.array([88, 2, 3, 3, 2, 1.3, 0.7]) / 100
)


@dataclass(frozen=True)
class Kind:
    """What is measured."""

    unit: tuple[str, str]  # the word for one measurement, and for several
    telling: str  # the condition that most often changes such a rate
    crowding: float  # the prior probability that it changes with the fish a day


TRIALS: Final = Kind(("trial", "trials"), "turbidity", 0.33)
WATCHES: Final = Kind(("watch", "watches"), "flow", 0.1)


@dataclass(frozen=True)
class Trials:
    """Arrays are by trial."""

    kind: Kind
    day: Ints  # since 1970
    hits: Floats
    size: Floats
    down: Bools  # of descents
    measures: dict[str, Floats]  # conditions noted at the trials themselves
    bounded: bool  # a fish is either counted or not; otherwise the rate is a ratio of counts


@dataclass(frozen=True)
class DailyRate:
    """`ascents` and `descents` are days by 1 + replicates: the estimate, and then its draws."""

    ascents: Floats
    descents: Floats
    scatter: Floats  # by replicate: the SD of a day's logit, or the dispersion of a ratio
    bounded: bool
    descents_tried: bool
    summary: Rate

    def scaled(self, factors: Floats) -> Self:
        """With the estimate and each replicate multiplied by its own factor."""
        return replace(self, ascents=self.ascents * factors, descents=self.descents * factors)

    def unseen_variance(self, seen: Floats, rates: Floats) -> Floats:
        """Of a day's true number of fish, given how many were seen and draws of the rate."""
        true = np.abs(seen)[:, None] / rates
        alike = 1 + correlation(rates, self.scatter) * (true - 1).clip(0) if self.bounded else 1
        return np.asarray(true * (1 - rates).clip(0) / rates * alike)


def refuse_low(name: str, pooled: float) -> None:
    """Raises NotEstimableError for a rate that is too low to divide by."""
    if pooled < REFUSED_RATE:
        raise NotEstimableError(
            f"the {name} is {pooled:.1%}, too near zero to expand a count by; "
            f"at least {REFUSED_RATE:.0%} is needed"
        )


def _ratio_scatter(size: Floats) -> Scatter:
    """A ratio of counts may scatter far less than Poisson counts do, or far more."""
    values = np.geomspace(0.01, 100, 21)
    prior = np.exp(-0.5 * (np.log(values / (0.1 + 0.005 * np.median(size))) / 1.3) ** 2) + 1e-3
    return Scatter(values, prior / prior.sum())


def _density(schedule: Schedule, density: Floats) -> list[Covariate]:
    """`density` is by day, and NaN where too little of the day was counted to tell."""
    index, counted_on = schedule.trial_days - schedule.days[0], np.isfinite(density)
    known = schedule.own & (index >= 0) & (index < len(density))
    if not known.any() or not counted_on.any():
        return []
    by_day = np.interp(schedule.days, schedule.days[counted_on], density[counted_on].clip(0))
    # The quietest days hold next to no fish, and their differences must not set the slope.
    by_day = by_day + by_day @ by_day / max(by_day.sum(), 1) / 10 + 1
    if by_day.max() < 1.5 * by_day.min():
        return []
    return [Covariate(DENSITY, by_day[index.clip(0, len(by_day) - 1)], by_day, known)]


def _terms(
    trials: Trials, schedule: Schedule, found: list[Covariate], descents: bool
) -> Iterator[terms.Term]:
    yield from schedule.terms(DATE_CHANCE)
    for one in found:
        chance = TELLING_CHANCE if trials.kind.telling in one.name else CONDITION_CHANCE
        values = np.r_[np.where(one.known, one.at_trials, np.nan), one.by_day]
        if one.name == DENSITY:
            yield terms.crowding_term(one.name, values, len(trials.size), trials.kind.crowding)
        else:
            yield terms.measure_term(one.name, values, len(trials.size), chance)
    if descents or trials.down.any():
        yield terms.direction_term(trials.down, len(schedule.days))


def _cautions(
    rate: DailyRate, kind: Kind, schedule: Schedule, found: list[Covariate]
) -> Iterator[Caution]:
    summary, fish, daily = rate.summary, schedule.fish, rate.ascents[:, 0]
    name, total = summary.name, max(fish.sum(), 1)
    doubt = max(abs(1 - summary.pooled), 0.1)
    yield from schedule.cautions(name, kind.unit, doubt)
    if summary.trials < FEW_TRIALS:
        few = counted(summary.trials, *kind.unit)
        text = f"The {name} rests on only {few}, so its interval is a rough one."
        yield Caution(text, share=doubt / 2)
    if summary.pooled < LOW_RATE:
        text = f"The {name} is only {summary.pooled:.0%}: most of the total was not seen."
        yield Caution(text, share=doubt)
    for one in found:
        used, crowding = summary.changes_with[one.name] > 0.5, one.name == DENSITY
        share = fish[one.beyond(0.5 if crowding else 0.05)].sum() / total
        if share > (0.01 if used else 0.1 if crowding or kind.telling in one.name else 1):
            yield Caution(
                f"The {name} is extrapolated: {share:.0%} of the fish passed when "
                f"{condition_name(one.name)} was outside the range of any {kind.unit[0]}.",
                share=doubt * share,
            )
    moved = abs(float(fish @ (1 / daily)) * summary.pooled / total - 1) if fish.any() else 0
    clear = [t for t, p in summary.changes_with.items() if p > CLEAR and t != terms.DIRECTION]
    if clear and moved > 0.02:
        yield Caution(
            f"The {name} changes with {' and '.join(map(condition_name, clear))}, from "
            f"{daily[fish > 0].min():.0%} to {daily[fish > 0].max():.0%}. Each day is corrected "
            f"by its own rate, so the total leans on how the {kind.unit[1]} were spread.",
            share=moved / 4,
        )


def _summary(name: str, trials: Trials, own: Bools, fitted: AveragedRate) -> Rate:
    rows = own & ~trials.down if (own & ~trials.down).any() else own if own.any() else ~own
    models = [RateModel(names, None, weight) for names, weight in fitted.models()[:MODELS_SHOWN]]
    pooled = float(trials.hits[rows].sum() / trials.size[rows].sum())
    count = int(own.sum()) or len(own)
    return Rate(name, count, pooled, fitted.dispersion, models, fitted.support())


def fit_rate(
    name: str,
    trials: Trials,
    season: Season,
    fish: Floats,
    density: Floats,
    size: int,
    rng: np.random.Generator,
    *,
    descents: bool = False,
) -> DailyRate:
    """The rate on each day, averaged over models. Its warnings are added to the season's.

    Args:
        name: Of the rate, for messages.
        trials: Its measurements, of any year.
        season: For its calendar and conditions.
        fish: By day, the count that the rate will correct.
        density: By day, the fish of all species in a whole day; NaN where not known.
        size: The number of replicates.
        rng: Draws them.
        descents: Whether the rate is wanted for descents too.

    Raises:
        NotEstimableError: The rate is too near zero to divide by.
    """
    days = season.calendar.numbers
    schedule = make_schedule(trials.day, days, fish * season.calendar.is_chosen)
    needed = schedule.own if schedule.own.any() else ~schedule.own
    refuse_low(name, float(trials.hits[needed].sum() / trials.size[needed].sum()))
    found = _density(schedule, density) + covariates(
        trials.measures, trials.day, season.conditions, days, season.notes, needed=needed
    )
    fitted = average_rate(
        trials.hits,
        trials.size,
        list(_terms(trials, schedule, found, descents)),
        _SHARED_LUCK if trials.bounded else _ratio_scatter(trials.size),
        "binomial" if trials.bounded else "poisson",
        1.0 if trials.bounded else RATIO_SCALE,
    )
    draws = fitted.draw(size, rng)

    def daily(design: Floats) -> Floats:
        return np.column_stack([fitted.rate(design), fitted.replicates(design, draws)])

    up = daily(fitted.design)
    down = daily(fitted.design_with(terms.DIRECTION, 1)) if descents else up
    # However unlike the trials a day is, it does not stand for a hundred times its count.
    lowest = max(float(fitted.rows.share.min()) / 4, LOWEST_RATE)
    summary = _summary(name, trials, schedule.own, fitted)
    tried = bool(trials.down.any())
    rate = DailyRate(
        up.clip(lowest), down.clip(lowest), draws.scatter, trials.bounded, tried, summary
    )
    season.notes.extend(_cautions(rate, trials.kind, schedule, found))
    return rate
