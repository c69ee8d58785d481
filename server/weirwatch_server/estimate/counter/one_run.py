"""One run's part of an estimate that covers several runs."""

import datetime as dt
import math
from bisect import bisect_right
from dataclasses import astuple, replace
from itertools import accumulate

from weirwatch_server.estimate.counter.forecast.result import Forecast
from weirwatch_server.estimate.counter.outcome import EarlierYear, Outcome
from weirwatch_server.estimate.counter.result import RUN_BY_ADIPOSE, CounterEstimate, Day, Timing
from weirwatch_server.estimate.counter.summary.totals import PERCENTS
from weirwatch_server.estimate.replicates import Interval


def _typed_runs(outcome: Outcome, dates: list[dt.date]) -> list[str]:
    starts = outcome.settings.run_starts()
    firsts = [first for first, _ in starts]
    return [starts[bisect_right(firsts, d.month * 100 + d.day) - 1][1] for d in dates]


def _runs_to_come(outcome: Outcome) -> list[str]:
    """The run of each day from the last one counted to the season's end, by the settings."""
    last = outcome.result.end
    ahead = range(1, min(((outcome.settings.end or last) - last).days, 366) + 1)
    return _typed_runs(outcome, [last + dt.timedelta(days=n) for n in ahead])


def runs_by_day(outcome: Outcome) -> list[str]:
    """The run of each of the estimate's days. It is empty if the total is not split by run."""
    if "run" not in outcome.result.splits or not outcome.settings.runs:
        return []
    dates = [day.date for day in outcome.result.days]
    typed = _typed_runs(outcome, dates)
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
    """The year's fish on the run's own days, from the first of them to the last."""
    counts = [b - a for a, b in zip([0.0, *year.cumulative], year.cumulative, strict=False)]
    places = [place for place, wanted in enumerate(own[: len(counts)]) if wanted]
    kept = (counts[n] * own[n] for n in range(places[0], places[-1] + 1)) if places else ()
    return replace(year, cumulative=list(accumulate(kept)))


def _forecast(whole: Forecast | None, others: float) -> Forecast | None:
    """Less the fish of the other runs, which have all passed."""
    if whole is None:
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
    share, total = None, result.splits["run"][run].estimate
    if (clipped := fins.get("clipped")) and total > 0:
        # A little too wide, since the error that the two have in common is left in.
        share = Interval(*(min(max(fish / total, 0), 1) for fish in astuple(clipped)))
    return replace(result, splits={"adipose": fins} if fins else {}, clip_share=share)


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
    days, to_come = _own_days(whole.days, own), [name == run for name in _runs_to_come(outcome)]
    # The season's forecast is the run's only if no other run is still to come.
    forecast = whole.forecast if own[-1] and all(to_come) else None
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
        forecast=_forecast(forecast, whole.estimate - part.estimate),
    )
    earlier = [_earlier(year, own + to_come) for year in outcome.earlier]
    earlier = [year for year in earlier if year.cumulative and year.cumulative[-1] > 0]
    return replace(outcome, result=result, lengths={}, conditions={}, earlier=earlier)
