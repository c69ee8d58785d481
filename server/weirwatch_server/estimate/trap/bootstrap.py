"""Joint replicates of passage, in which every source of error varies together."""

import numpy as np

from weirwatch_server.estimate.glm import inverse_link
from weirwatch_server.estimate.replicates import (
    Bools,
    Floats,
    Interval,
    bounds,
    generator,
    summarise,
)
from weirwatch_server.estimate.trap.covariates import Values
from weirwatch_server.estimate.trap.filling import MOSTLY, Completed, Filler, fill_errors, roughness
from weirwatch_server.estimate.trap.season import TrapSettings
from weirwatch_server.estimate.trap.selection import Choice


class Bootstrap:
    """Works on the `kept` days, and takes their catch as of a whole day with the full gear."""

    def __init__(
        self,
        choice: Choice,
        values: Values,
        catch: Floats,
        filler: Filler,
        kept: Bools,
        settings: TrapSettings,
    ) -> None:
        """`catch` and `filler` are of every day, and `values` of those kept."""
        size, count = settings.replicates, int(kept.sum())
        self._settings, self._per_fish = settings, filler.expansion[kept]
        model = choice.model
        self._rate = inverse_link(model.design(values, count) @ model.fit.coefficients)

        rng = generator(settings.seed, "efficiency")
        weights = np.array([weight for _, weight in choice.rivals])
        shares = rng.multinomial(size, weights / weights.sum())
        year = values["year"][np.argmax(catch[kept])] if "year" in values else None
        logits = [
            rival.design(values, count) @ rival.draw(share, rng)
            + np.sqrt(rival.year_error(year)) * rng.standard_normal(share)
            for (rival, _), share in zip(choice.rivals, shares, strict=True)
        ]
        self._expansion = 1 / inverse_link(np.hstack(logits))

        # Efficiency cannot vary more from night to night than the catch itself does.
        nightly = model.nightly_variance() * (1 - self._rate) ** 2
        nightly = np.log1p(np.minimum(nightly, roughness(catch, filler.time >= MOSTLY)))[:, None]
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
        return summarise(estimate, self._replicates(catch).sum(axis=0), self._settings.level)

    def days(self, catch: Completed) -> list[Interval]:
        passage, replicates = catch.whole / self._rate, self._replicates(catch)
        low, high = bounds(passage, replicates, self._settings.level)
        # An empty live box does not show that no fish passed.
        chance = self._rate / np.maximum(self._per_fish, 1)
        high = np.maximum(high, np.log((1 - self._settings.level) / 2) / np.log1p(-chance))
        columns = (passage, replicates.std(axis=1), low, high)
        return [Interval(*row) for row in np.column_stack(columns).tolist()]
