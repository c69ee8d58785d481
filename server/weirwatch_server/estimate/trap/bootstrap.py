"""Joint replicates of passage, in which every source of error varies together."""

from typing import Final

import numpy as np

from weirwatch_server.estimate.replicates import (
    Bools,
    Floats,
    Interval,
    bounds,
    generator,
)
from weirwatch_server.estimate.trap.daily_efficiency import DailyEfficiency
from weirwatch_server.estimate.trap.filling import MOSTLY, Completed, Filler, fill_errors, roughness
from weirwatch_server.estimate.trap.season import TrapSettings

MOST_OFF: Final = 1000  # no replicate's efficiency is below the estimate's by a greater factor


def standard_error(replicates: Floats) -> Floats:
    """The SD along the last axis, after pulling in replicates that lie far outside the rest.

    Passage is a catch over an efficiency, so one draw near 0 would otherwise set it alone.
    """
    low, high = np.quantile(replicates, [0.05, 0.95], axis=-1, keepdims=True)
    return np.asarray(replicates.clip(2 * low - high, 2 * high - low).std(axis=-1, ddof=1))


class Bootstrap:
    """Works on the `kept` days, and takes their catch as of a whole day with the full gear."""

    def __init__(
        self,
        efficiency: DailyEfficiency,
        catch: Floats,
        filler: Filler,
        kept: Bools,
        settings: TrapSettings,
    ) -> None:
        """`catch` and `filler` are of every day, and `efficiency` of those kept."""
        size, count = settings.replicates, int(kept.sum())
        self._settings, self._per_fish = settings, filler.expansion[kept]
        self._rate = efficiency.rate
        self._expansion = 1 / np.maximum(efficiency.replicates, self._rate[:, None] / MOST_OFF)

        # Efficiency cannot vary more from night to night than the catch itself does.
        rng = generator(settings.seed, "nights")
        nightly = efficiency.nightly * (1 - self._rate[:, None]) ** 2
        nightly = np.log1p(np.minimum(nightly, roughness(catch, filler.time >= MOSTLY)))
        noise = rng.standard_normal((count, size))
        self._nights = np.exp(np.sqrt(nightly) * noise - nightly / 2)
        self._fills = fill_errors(catch, filler.time, size, generator(settings.seed, "fill"))[kept]

    def _replicates(self, catch: Completed) -> Floats:
        """The fish that got past for those caught: a gamma with the binomial's variance."""
        drawn = catch.filled[:, None] * self._fills
        some = catch.own > 0
        scale = np.maximum(self._per_fish - self._rate, 1e-9)[some, None]
        rng = generator(self._settings.seed, "catch")
        nights = self._nights[some]
        drawn[some] += rng.gamma(catch.own[some, None] / scale, scale, nights.shape) * nights
        return drawn * self._expansion

    def total(self, catch: Completed) -> Interval:
        estimate = float(np.sum(catch.whole / self._rate))
        totals = self._replicates(catch).sum(axis=0)
        low, high = bounds(estimate, totals, self._settings.level)
        return Interval(estimate, float(standard_error(totals)), float(low), float(high))

    def days(self, catch: Completed) -> list[Interval]:
        passage, replicates = catch.whole / self._rate, self._replicates(catch)
        low, high = bounds(passage, replicates, self._settings.level)
        # An empty live box does not show that no fish passed.
        chance = self._rate / np.maximum(self._per_fish, 1)
        high = np.maximum(high, np.log((1 - self._settings.level) / 2) / np.log1p(-chance))
        columns = (passage, standard_error(replicates), low, high)
        return [Interval(*row) for row in np.column_stack(columns).tolist()]
