"""One run's part of an estimate that covers several runs."""

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate

from weirwatch_server.estimate.counter.forecast.result import Forecast
from weirwatch_server.estimate.counter.outcome import EarlierYear, Outcome
from weirwatch_server.estimate.counter.result import RUN_BY_ADIPOSE, CounterEstimate, Day, Timing
from weirwatch_server.estimate.counter.summary.totals import PERCENTS


def runs_by_day(outcome: Outcome) -> list[str]:
    """The run of each of the estimate's days. It is empty if the total is not split by run."""
    starts = outcome.settings.run_starts()
    if "run" not in outcome.result.splits or not starts:
        return []
    firsts = [first for first, _ in starts]
    dates = [day.date for day in outcome.result.days]
    typed = [starts[bisect_right(firsts, d.month * 100 + d.day) - 1][1] for d in dates]
    if not (found := outcome.result.run_starts):
        return typed
    names, changes = [typed[0], *(start.run for start in found)], [start.date for start in found]
    return [names[bisect_right(changes, date)] for date in dates]


def _own_days(days: list[Day], own: list[bool]) -> list[Day]:
    """With running totals of the run's fish alone. Days' errors are taken to add in squares."""
    found, fish, below, above, before = [], 0.0, 0.0, 0.0, (0.0, 0.0)
    for day, wanted in zip(days, own, strict=True):
        reach = (
            (day.cumulative - day.cumulative_low) ** 2,
            (day.cumulative_high - day.cumulative) ** 2,
        )
        if wanted:
            fish += day.estimate
            below, above = below + reach[0] - before[0], above + reach[1] - before[1]
            low, high = fish - math.sqrt(max(below, 0)), fish + math.sqrt(max(above, 0))
            found.append(replace(day, cumulative=fish, cumulative_low=low, cumulative_high=high))
        before = reach
    return found


def _timing(days: list[Day]) -> list[Timing]:
    """The limits are the days on which the running total's own limits pass the mark."""
    if not days or (total := days[-1].cumulative) <= 0:
        return []

    def first(name: str, percent: int) -> Day:
        wanted = total * percent / 100 - 1e-9
        return next((day for day in days if getattr(day, name) >= wanted), days[-1])

    names = ("cumulative", "cumulative_high", "cumulative_low")
    return [Timing(p, *(first(name, p).date for name in names)) for p in PERCENTS]


def _earlier(year: EarlierYear, own: list[bool]) -> EarlierYear:
    """From the run's first day. Days to come are of the run that the last counted day is."""
    own = own + own[-1:] * (len(year.cumulative) - len(own))
    counts = [b - a for a, b in zip([0.0, *year.cumulative], year.cumulative, strict=False)]
    places = [place for place, wanted in enumerate(own[: len(counts)]) if wanted]
    kept = (counts[n] * own[n] for n in range(places[0], places[-1] + 1)) if places else ()
    return replace(year, cumulative=list(accumulate(kept)))


def _forecast(outcome: Outcome, run: str, last_run: str, others: float) -> Forecast | None:
    """The season's forecast is the run's only if no other run begins before the season ends."""
    whole, end = outcome.result.forecast, outcome.settings.end
    if whole is None or end is None or run != last_run:
        return None
    after, until = (day.month * 100 + day.day for day in (outcome.result.end, end))
    for first, _ in outcome.settings.run_starts():
        if after < first <= until if after <= until else first > after or first <= until:
            return None
    return replace(
        whole,
        estimate=whole.estimate - others,
        low=whole.low - others,
        high=whole.high - others,
        quantiles=[fish - others for fish in whole.quantiles],
        parts=[replace(part, estimate=part.estimate - others) for part in whole.parts],
    )


def _splits(result: CounterEstimate, run: str) -> CounterEstimate:
    crossed = ((k.rpartition(", "), n) for k, n in result.splits.get(RUN_BY_ADIPOSE, {}).items())
    fins = {fin: fish for (name, _, fin), fish in crossed if name == run}
    return replace(result, splits={"adipose": fins} if fins else {}, clip_share=None)


def one_run(outcome: Outcome, run: str) -> Outcome:
    """The outcome with the total, days, timing, splits and forecast of one run alone.

    Args:
        outcome: An estimate that is split by run.
        run: One of the keys of `outcome.result.splits["run"]`.

    Returns:
        An outcome whose ledger, effort and warnings are still those of all runs. What is known
        only of all runs together, such as lengths, is left out.
    """
    whole, names = outcome.result, runs_by_day(outcome)
    part, own = whole.splits["run"][run], [name == run for name in names]
    days = _own_days(whole.days, own)
    result = replace(
        _splits(whole, run),
        estimate=part.estimate,
        se=part.se,
        low=part.low,
        high=part.high,
        start=days[0].date if days else whole.start,
        end=days[-1].date if days else whole.end,
        days=days,
        timing=_timing(days),
        ladders={},
        below_weir=None,
        forecast=_forecast(outcome, run, names[-1], whole.estimate - part.estimate),
    )
    earlier = [_earlier(year, own) for year in outcome.earlier]
    earlier = [year for year in earlier if year.cumulative and year.cumulative[-1] > 0]
    return replace(outcome, result=result, lengths={}, conditions={}, earlier=earlier)
