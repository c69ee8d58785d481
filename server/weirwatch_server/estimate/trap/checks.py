"""What a reader of a trap estimate should be told."""

from collections.abc import Iterator, Sequence

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.season_years import season_of
from weirwatch_server.estimate.trap.covariates import Trials, Values
from weirwatch_server.estimate.trap.daily_efficiency import DOUBT, FEW_TRIALS
from weirwatch_server.estimate.trap.result import TrapEstimate
from weirwatch_server.estimate.trap.season import Sample
from weirwatch_server.estimate.wording import counted

FEW_RECAPTURES = 20
NOTABLE = 0.05  # of the estimate
EDGE_DAYS = 7  # for the size of a warning: how long fish may have passed beyond the trapping


def of_trials(
    trials: Trials, followed: Sequence[str], values: Values, passage: Floats
) -> Iterator[Caution]:
    """Too few trials, and passage at conditions that none met. Efficiency follows `followed`."""
    count, recaptured = len(trials.records), trials.recaptured.sum()
    if count < FEW_TRIALS or recaptured < FEW_RECAPTURES:
        yield Caution(
            f"Efficiency rests on {counted(count, 'trial')} and "
            f"{counted(recaptured, 'recapture')}, too few to show how much it varies: the "
            "interval may be too narrow.",
            share=DOUBT,
        )
    for term in followed:
        low, high = np.nanmin(trials.values[term]), np.nanmax(trials.values[term])
        beyond = passage[(values[term] < low) | (values[term] > high)].sum()
        if beyond > NOTABLE * passage.sum():
            yield Caution(
                f"{beyond / passage.sum():.0%} of the passage came at a {term} outside that of "
                f"the trials ({low:,.0f} to {high:,.0f}), where efficiency is extrapolated.",
                share=DOUBT * beyond / passage.sum(),
            )


def _of_effort(result: TrapEstimate, samples: Sequence[Sample]) -> Iterator[Caution]:
    days, total = result.days, result.estimate
    if result.filled_share > NOTABLE:
        filled = sum(day.method == "filled" for day in days)
        yield Caution(
            f"{result.filled_share:.0%} of the estimate is filled in, on {counted(filled, 'day')} "
            "not fished. If the trap was pulled for floods, when fish move most, that is too low.",
            share=result.filled_share,
        )
    if result.days_left_out:
        yield Caution(
            f"{counted(result.days_left_out, 'day')} too far from any fished day to be filled "
            "count as no passage.",
            share=result.days_left_out / len(days),
        )
    part = [day for day in days if day.method == "expanded"]
    added = sum(day.estimate - (day.catch or 0) / day.efficiency for day in part)
    if added > NOTABLE * total:
        yield Caution(
            f"{added:,.0f} fish, {added / total:.0%} of the estimate, make up for part days, half "
            "cones or a trap out. Taking every day as whole leaves them out, as older "
            "series do.",
            share=added / total,
        )
    caught = [(sum(sample.catch.values()), sample.faulty) for sample in samples]
    faulty = sum(fish for fish, fault in caught if fault) / sum(fish for fish, _ in caught)
    if faulty > NOTABLE:
        yield Caution(
            f"{faulty:.0%} of the catch came from traps found stopped or blocked. The time lost "
            "is not known and not made up.",
            share=faulty,
        )


def of_season(result: TrapEstimate, turn: int, samples: Sequence[Sample]) -> Iterator[Caution]:
    """What the trapping left out. Seasons begin on day `turn` of the year."""
    days = result.days
    if result.estimate <= 0:
        text = "No fish was caught, so the estimate is zero. A few may have passed unseen."
        yield Caution(text, share=1)
        return
    seasons = {season_of(day.date, turn) for day in days}
    if (result.end - result.start).days > 400 and len(seasons) > 1:
        text = "This is the total of several seasons; choose a first and a last day."
        yield Caution(text, share=1)
    yield from _of_effort(result, samples)
    passage = np.array([day.estimate for day in days])
    for end, word in ((passage[:3], "began"), (passage[-3:], "ended")):
        if len(days) > 14 and end.mean() > 0.5 * passage.mean():
            text = f"Fish were passing when trapping {word}; any outside its dates are missed."
            yield Caution(text, EDGE_DAYS * end.mean())
    if result.high - result.low > 2 * result.estimate or result.se > result.high - result.low:
        yield Caution(
            "The trials allow an efficiency near zero, so the interval is very wide and lopsided. "
            "Quote its limits, and not the standard error.",
            share=DOUBT,
        )
    if result.method == "watry":
        yield Caution(
            "Watry's method takes each fished day as whole, and gives filled days no error of "
            "their own. The default method corrects both.",
            share=NOTABLE,
        )
