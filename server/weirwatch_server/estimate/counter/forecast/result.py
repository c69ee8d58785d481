"""What a forecast says. Field names are the keys of its JSON."""

from dataclasses import dataclass, field
from typing import Final, Literal, Self

import numpy as np

from weirwatch.errors import InputError
from weirwatch_server.estimate.replicates import Floats, Interval, summarise

Source = Literal["timing", "recent_runs", "preseason"]
SOURCE_LABELS: Final[dict[Source, str]] = {
    "timing": "the count so far, by run timing",
    "recent_runs": "the sizes of recent runs",
    "preseason": "the pre-season forecast",
}
_PROBABILITIES: Final = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True)
class ForecastPart:
    """One of the predictions that a forecast combines."""

    source: Source
    estimate: float  # of the whole run, by this source alone
    weight: float  # the parts' weights sum to 1


@dataclass(frozen=True)
class Forecast(Interval):
    """The whole run, in fish: those that have passed, and those still to come.

    Attributes:
        estimate: The run is as likely to be above this as below it.
        se, low, high: Its standard error, and its interval at the estimate's level.
        quantiles: 100 equally likely totals, rising: the 0.5%, 1.5%, ... 99.5% points.
            Empty in an estimate that 0.1.0 stored.
        parts: What each source predicts alone, and its weight.
        years: How many earlier seasons it rests on.
    """

    quantiles: list[float] = field(default_factory=list)
    parts: list[ForecastPart] = field(default_factory=list)
    years: int = 0

    @classmethod
    def from_draws(
        cls,
        estimate: float,
        draws: Floats,
        level: float,
        parts: list[ForecastPart] | None = None,
        years: int = 0,
    ) -> Self:
        """From equally likely draws of the whole run."""
        whole = summarise(estimate, draws, level)
        quantiles = np.quantile(draws, _PROBABILITIES).round(1).tolist()
        return cls(whole.estimate, whole.se, whole.low, whole.high, quantiles, parts or [], years)

    def probability(self, low: float | None = None, high: float | None = None) -> float | None:
        """The chance, from 0 to 1, that the whole run is at least `low` and at most `high` fish.

        Leave out `high` for a goal that is a floor. The chance is resolved to about 0.01, so 0
        and 1 mean "under 1%" and "over 99%". It is None where there are no quantiles.
        """
        if low is not None and high is not None and high < low:
            raise InputError(f"the range's top, {high:,.0f}, is below its floor, {low:,.0f}")
        if not self.quantiles:
            return None

        def below(fish: float) -> float:
            return float(np.interp(fish, self.quantiles, _PROBABILITIES, left=0, right=1))

        # A total that equals a limit is inside the range.
        top = 1.0 if high is None else below(float(np.nextafter(high, np.inf)))
        return top - (0.0 if low is None else below(float(np.nextafter(low, -np.inf))))
