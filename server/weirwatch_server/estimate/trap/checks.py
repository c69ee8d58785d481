"""What a reader of a trap estimate should be told."""

from collections.abc import Iterator, Sequence

import numpy as np

from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.season_years import season_of
from weirwatch_server.estimate.trap.covariates import Values
from weirwatch_server.estimate.trap.efficiency import Model
from weirwatch_server.estimate.trap.result import TrapEstimate
from weirwatch_server.estimate.trap.season import MEASURED, Sample
from weirwatch_server.estimate.wording import counted

FEW_TRIALS, FEW_RECAPTURES = 5, 20
NOTABLE = 0.05  # of the estimate


def of_model(model: Model, values: Values, passage: Floats) -> Iterator[str]:
    trials = model.trials
    count, recaptured = len(trials.records), trials.recaptured.sum()
    if count < FEW_TRIALS or recaptured < FEW_RECAPTURES:
        yield (
            f"Efficiency rests on {counted(count, 'trial')} and "
            f"{counted(recaptured, 'recapture')}, too few to show how much it varies: the "
            "interval may be too narrow."
        )
    for term in MEASURED:
        if term in model.terms:
            low, high = trials.values[term].min(), trials.values[term].max()
            beyond = passage[(values[term] < low) | (values[term] > high)].sum()
            if beyond > NOTABLE * passage.sum():
                yield (
                    f"{beyond / passage.sum():.0%} of the passage came at a {term} outside that of "
                    f"the trials ({low:,.0f} to {high:,.0f}), where efficiency is extrapolated."
                )


def of_season(result: TrapEstimate, model: Model, samples: Sequence[Sample]) -> Iterator[str]:
    days, total = result.days, result.estimate
    if total <= 0:
        yield "No fish was caught, so the estimate is zero. A few may have passed unseen."
        return
    if not any(result.start <= trial.date <= result.end for trial in model.trials.records):
        yield "No trial falls in this season, so its efficiency is borrowed from other times."
    seasons = {season_of(day.date, model.trials.turn) for day in days}
    if (result.end - result.start).days > 400 and len(seasons) > 1:
        yield "This is the total of several seasons; choose one with --from and --to."
    if result.filled_share > NOTABLE:
        filled = sum(day.method == "filled" for day in days)
        yield (
            f"{result.filled_share:.0%} of the estimate is filled in, on {counted(filled, 'day')} "
            "not fished. If the trap was pulled for floods, when fish move most, that is too low."
        )
    if result.days_left_out:
        yield (
            f"{counted(result.days_left_out, 'day')} too far from any fished day to be filled "
            "count as no passage."
        )
    part = [day for day in days if day.method == "expanded"]
    added = sum(day.estimate - (day.catch or 0) / day.efficiency for day in part)
    if added > NOTABLE * total:
        yield (
            f"{added:,.0f} fish, {added / total:.0%} of the estimate, make up for part days, half "
            "cones or a trap out. Taking whole days (--whole-days) leaves them out, as older "
            "series do."
        )
    caught = [(sum(sample.catch.values()), sample.faulty) for sample in samples]
    faulty = sum(fish for fish, fault in caught if fault) / sum(fish for fish, _ in caught)
    if faulty > NOTABLE:
        yield (
            f"{faulty:.0%} of the catch came from traps found stopped or blocked. The time lost "
            "is not known and not made up."
        )
    passage = np.array([day.estimate for day in days])
    for end, word in ((passage[:3], "began"), (passage[-3:], "ended")):
        if len(days) > 14 and end.mean() > 0.5 * passage.mean():
            yield f"Fish were passing when trapping {word}; any outside its dates are missed."
    if result.method == "watry":
        yield (
            "Watry's method takes each fished day as whole, and gives filled days no error of "
            "their own. The default method corrects both."
        )
