"""The chance that a run meets its escapement goal."""

from dataclasses import dataclass
from statistics import NormalDist

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter.forecast.result import Forecast
from weirwatch_server.estimate.counter.result import CounterEstimate


@dataclass(frozen=True)
class Goal:
    """An escapement goal in fish: a floor, or a range if `high` is given. Both ends meet it."""

    low: int
    high: int | None = None

    def __post_init__(self) -> None:
        if self.high is not None and self.high < self.low:
            raise InputError("the top of the goal's range is below its lower end")


@dataclass(frozen=True)
class GoalChance:
    """The probabilities, which sum to 1, that the run ends below, within and above its goal.

    Nothing is above a goal that is a floor.
    """

    below: float
    within: float
    above: float


def forecast_chance(forecast: Forecast, goal: Goal) -> GoalChance | None:
    """While the run goes on, from the forecast's distribution. None for one that 0.1.0 stored."""
    reached, within = forecast.probability(goal.low), forecast.probability(goal.low, goal.high)
    if reached is None or within is None:
        return None
    return GoalChance(1 - reached, within, reached - within)


def _at_least(result: CounterEstimate, fish: float) -> float:
    """By a normal curve on each side of the estimate, scaled to that side of its interval."""
    reach = (
        result.high - result.estimate if fish > result.estimate else result.estimate - result.low
    )
    if reach < 1e-6:
        return float(result.estimate >= fish)
    z = NormalDist().inv_cdf((1 + result.level) / 2)
    return NormalDist().cdf((result.estimate - fish) / reach * z)


def estimate_chance(result: CounterEstimate, goal: Goal) -> GoalChance:
    """Once the run is over, from the estimate's own interval. Totals round to whole fish."""
    reached = _at_least(result, goal.low - 0.5)
    above = 0.0 if goal.high is None else _at_least(result, goal.high + 0.5)
    return GoalChance(1 - reached, reached - above, above)
