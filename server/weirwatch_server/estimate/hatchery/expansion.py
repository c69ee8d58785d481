"""The share of one stratum that some tag codes stand for, and its replicates.

    share = clipped / examined  x  tags / heads  x  (production factors of its tags) / tags read

Every array here holds the estimate first, and then the replicates.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from weirwatch_server.estimate.hatchery.result import Shed
from weirwatch_server.estimate.hatchery.sample import Release, Sample
from weirwatch_server.estimate.replicates import Bools, Floats


def proportion(hits: int, count: int, prior: float, size: int, rng: np.random.Generator) -> Floats:
    """The draws are given their exact variance, since `of_finite` subtracts from it."""
    draws, mean = (
        rng.beta(hits + prior, count - hits + prior, size),
        (hits + prior) / (count + 2 * prior),
    )
    scale = np.sqrt(mean * (1 - mean) / (count + 2 * prior + 1)) / max(draws.std(), 1e-12)
    return np.append(hits / count, mean + (draws - draws.mean()) * min(scale, 2))


def of_finite(share: Floats, escapement: float) -> Floats:
    """Takes out the binomial variance of the part of the run that was itself in the sample.

    What is left in a census is the chance of which hatchery fish were given tags.
    """
    true = min(float(share[0]), 1.0)
    known = true * (1 - true) / escapement
    scale = np.sqrt(max(1 - known / max(float(share[1:].var()), 1e-300), 0))
    return np.asarray(share[0] + (share - share[0]) * scale)


class Expansion:
    """`decoded` is the sample's own tags, or those that it borrows if it has none.

    `prior` is this stratum's part of Jeffreys' half fish, which keeps intervals true at low counts.
    """

    def __init__(
        self,
        sample: Sample,
        decoded: Mapping[str, int],
        releases: Sequence[Release],
        shed: Shed,
        prior: float,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self.sample, self.prior, self.size, self.rng = sample, prior, size, rng
        self.factors = np.array([one.released / one.tagged for one in releases])
        # With shedding taken from the heads, every clipped fish is shared out among the codes.
        self.clips = np.array(
            [one.clipped / one.tagged if shed == "heads" else 1 for one in releases]
        )
        counts = np.array([decoded.get(one.code, 0) for one in releases], dtype=float)
        self.found = np.flatnonzero(counts)
        some = counts[self.found]
        self.draws = np.vstack([some, rng.standard_gamma(some, (size, len(some)))])
        self.all_tags = self.draws @ self.clips[self.found]
        self.clipped = proportion(sample.clipped, sample.examined, prior, size, rng)
        self.tagged = self.clipped
        if shed == "releases" and sample.no_tag:
            self.tagged = self.clipped * proportion(sample.tags, sample.heads, prior, size, rng)

    def _half_fish(self) -> Floats:
        return np.append(0.0, self.rng.standard_gamma(self.prior, self.size))

    def share(self, codes: Bools) -> Floats:
        ours = codes[self.found]
        fish = self.draws[:, ours] @ self.factors[self.found[ours]]
        tags = self.all_tags.copy()
        if not codes.all():
            extra = self._half_fish()
            fish += extra * self.factors[codes].mean()
            tags += extra * self.clips[codes].mean() + self._half_fish()
        return of_finite(self.tagged * fish / tags, self.sample.escapement)
