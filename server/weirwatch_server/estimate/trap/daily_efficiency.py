"""A trap's efficiency on each day, with replicates: averaged over models, or by one regression."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.glm import inverse_link
from weirwatch_server.estimate.replicates import Floats, Ints, generator
from weirwatch_server.estimate.trap.covariates import Trials, Values
from weirwatch_server.estimate.trap.season import TrapSettings
from weirwatch_server.estimate.trap.selection import Choice
from weirwatch_server.estimate.varying_rate.average import Scatter, average_rate
from weirwatch_server.estimate.varying_rate.coverage import Schedule, make_schedule, span_cautions
from weirwatch_server.estimate.varying_rate.terms import Term, measure_term
from weirwatch_server.estimate.wording import counted

# Before any trial is seen, the probability that efficiency changes with each thing.
DATE_CHANCE: Final = 0.3
CHANCES: Final = {"flow": 0.6, "length": 0.25, "turbidity": 0.15}
FEW_TRIALS: Final = 5
SHOWN: Final = 2.0  # the Bayes factor from which the estimate follows a change
DOUBT: Final = 0.3  # for the size of a warning: how far off an untried efficiency may be
_SCALE: Final = 0.55  # at a low rate, a change of logit is the same change in the log of passage
_NIGHTS: Final = Scatter(
    np.array([0, 0.12, 0.2, 0.3, 0.42, 0.6, 0.85, 1.2, 1.7]),
    np.array([10, 12, 16, 18, 16, 13, 9, 4, 2]) / 100,
)
_NAME: Final = "trap's efficiency"
_UNIT: Final = ("trial", "trials")


@dataclass(frozen=True)
class DailyEfficiency:
    rate: Floats  # by day
    replicates: Floats  # days by replicates
    nightly: Floats  # the variance of a night's logit about them; one value, or one a replicate
    followed: list[str]  # the measured terms that it follows
    changes_with: dict[str, float]  # of an average: the probability of each term
    warnings: list[str]


def _numbers(dates: Sequence[date]) -> Ints:
    return np.array(dates, "datetime64[D]").astype(np.int64)


def _schedule(trials: Trials, dates: Sequence[date], catch: Floats) -> Schedule:
    return make_schedule(_numbers([t.date for t in trials.records]), _numbers(dates), catch)


def _measures(trials: Trials, values: Values) -> Iterator[Term]:
    for name, chance in CHANCES.items():
        tried = trials.values[name]
        known = np.isfinite(tried)
        if name in values and known.mean() >= 0.5 and np.ptp(tried[known]) > 0:
            yield measure_term(name, np.r_[tried, values[name]], len(tried), chance)


def averaged(
    trials: Trials, values: Values, dates: Sequence[date], catch: Floats, settings: TrapSettings
) -> DailyEfficiency:
    """Efficiency by date, conditions and year, shrunk towards a constant (docs/methods/rates.md).

    Args:
        trials: Of any year.
        values: The conditions on each day.
        dates: The days.
        catch: On each, in fish.
        settings: For the seed and the number of replicates.
    """
    schedule = _schedule(trials, dates, catch)
    terms = [*schedule.terms(DATE_CHANCE), *_measures(trials, values)]
    fitted = average_rate(trials.recaptured, trials.exposed, terms, _NIGHTS, scale=_SCALE)
    draws = fitted.draw(settings.replicates, generator(settings.seed, "efficiency"))
    support, rate = fitted.support(), fitted.rate(fitted.design)
    # Nights differ so much that a change has to be shown before the estimate follows it.
    if schedule.own.all() and (len(schedule.own) < FEW_TRIALS or fitted.bayes_factor() < SHOWN):
        rate = np.full(len(dates), trials.recaptured.sum() / trials.exposed.sum())
    return DailyEfficiency(
        rate=rate,
        replicates=fitted.replicates(fitted.design, draws),
        nightly=draws.scatter**2,
        followed=[name for name in CHANCES if support.get(name, 0) > 0.5],
        changes_with=support,
        warnings=list(schedule.cautions(_NAME, _UNIT, DOUBT)),
    )


def _regression_cautions(choice: Choice, schedule: Schedule) -> Iterator[Caution]:
    own, others = schedule.trial_days[schedule.own], int(np.sum(~schedule.own))
    if not len(own):
        text = "No trial falls in this season, so its efficiency is borrowed from other years."
        yield Caution(text, share=2 * DOUBT)
        return
    if others and "year" not in choice.model.terms:
        yield Caution(
            f"The regression pools {counted(others, 'trial')} of other years with this season's "
            f"{len(own):,}, as equals. If years differ, the estimate is biased. The default "
            "model takes other years only as a prior.",
            share=DOUBT * others / len(schedule.own),
        )
    yield from span_cautions(own, schedule.days, schedule.fish, _NAME, _UNIT, DOUBT)


def regressed(
    choice: Choice, values: Values, dates: Sequence[date], catch: Floats, settings: TrapSettings
) -> DailyEfficiency:
    """Efficiency by the chosen regression (Watry et al. 2008). Replicates draw its rivals too.

    Args:
        choice: The regression, and its rivals.
        values: The conditions on each day.
        dates: The days.
        catch: On each, in fish.
        settings: For the seed and the number of replicates.
    """
    model, count = choice.model, len(dates)
    rng = generator(settings.seed, "efficiency")
    weights = np.array([weight for _, weight in choice.rivals])
    shares = rng.multinomial(settings.replicates, weights / weights.sum())
    year = values["year"][np.argmax(catch)] if "year" in values else None
    logits = [
        rival.design(values, count) @ rival.draw(share, rng)
        + np.sqrt(rival.year_error(year)) * rng.standard_normal(share)
        for (rival, _), share in zip(choice.rivals, shares, strict=True)
    ]
    return DailyEfficiency(
        rate=inverse_link(model.design(values, count) @ model.fit.coefficients),
        replicates=inverse_link(np.hstack(logits)),
        nightly=np.array([model.nightly_variance()]),
        followed=[name for name in CHANCES if name in model.terms],
        changes_with={},
        warnings=list(_regression_cautions(choice, _schedule(model.trials, dates, catch))),
    )
