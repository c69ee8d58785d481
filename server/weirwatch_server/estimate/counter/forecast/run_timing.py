"""Predicts the fish of uncounted days from a site's earlier years and the season's own shape.

The earlier years are shifted, stretched and roughened into many seasons that might have been. Each
is counted on the same days as the real one. A regression over them then gives the uncounted fish
from the count in all and from its level and slope beside the gap, and its residuals give the
doubt. This is the regression step of approximate Bayesian computation (Beaumont et al. 2002).
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy.special import ndtri, stdtr

from weirwatch_server.estimate.counter.forecast.run_size import RunSize
from weirwatch_server.estimate.replicates import Floats, Ints, generator

SEASONS: Final = 800
MARGIN_DAYS: Final = 30  # of the earlier years beyond either end, which a shift can bring in
LEAST_YEARS: Final = 2
RECENT_YEARS: Final = 10.0  # a year so many seasons back is used 1/e as often as the last
# A year's middle day is moved half of the way to the usual one, and then shifted at random.
ALIGNMENT: Final = 0.5
USUAL_SHIFT: Final = 1.3  # days, for each root day of the run's spread; worth three seasons
MOST_SHIFT: Final = 10.0  # days
STRETCH: Final = 0.1  # standard deviations of logarithms, as are the next two
SPELLS: Final = 0.42
SINGLE_DAYS: Final = 0.3
SPELL_MEMORY: Final = 0.88
NEAR_DAYS: Final = (1.0, 4.0, 12.0)  # the reach of the counts' weighted means beside a gap
RIDGE: Final = 0.01
# Box-Cox powers. A logarithm would give the gap an upper tail that no river has.
GAP_POWER: Final = 0.12
NEAR_POWER: Final = 0.2
SMALL: Final = 0.03  # of a ratio's usual size, added so that a zero can be transformed
FREEDOM: Final = 9  # of the residuals' Student t
# The residuals' spread is scaled, as real rivers ask: by the gap's usual share of the run.
GAP_SHARES, WIDENING = (0.25, 0.75), (1.14, 0.92)
_GRID: Final = 400


@dataclass(frozen=True)
class Unseen:
    """A distribution of the fish in one gap."""

    fish: Floats  # rising
    below: Floats  # the probability of no more than each
    shapes: Floats  # possible seasons by the gap's days: each day's share
    likeness: Floats  # each possible season's weight

    def quantile(self, probability: Floats | float) -> Floats:
        return np.asarray(np.interp(probability, self.below, self.fish))

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    @property
    def mean(self) -> float:
        """Of the middle half: the tails are skewed further than real gaps are."""
        return float(self.quantile(np.linspace(0.275, 0.725, 10)).mean())

    @property
    def shape(self) -> Floats:
        """Each day's expected share of the gap's fish."""
        return np.asarray(self.likeness @ self.shapes)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Totals, one from each of `size` equally likely strata."""
        return self.quantile((rng.permutation(size) + rng.random(size)) / size)

    def draw_days(self, size: int, rng: np.random.Generator) -> Floats:
        """Days by replicates."""
        rows = rng.choice(len(self.shapes), size, p=self.likeness)
        return np.asarray(self.shapes[rows].T * self.draw(size, rng))

    def given(self, prior: RunSize, others: float) -> "Unseen":
        """The distribution once the run's likely size is known. `others` passed on other days."""
        mass = np.diff(self.below, prepend=0) * prior.density(self.fish + max(others, 0.5))
        return Unseen(self.fish, mass.cumsum() / mass.sum(), self.shapes, self.likeness)


def _roughness(days: int, rng: np.random.Generator) -> Floats:
    spells = rng.standard_normal((days, SEASONS))
    for day in range(1, days):
        spells[day] = SPELL_MEMORY * spells[day - 1] + np.sqrt(1 - SPELL_MEMORY**2) * spells[day]
    return np.asarray(np.exp(SPELLS * spells + SINGLE_DAYS * rng.standard_normal(spells.shape)).T)


def possible_seasons(earlier: Floats) -> Floats:
    """Seasons by days, in fish of a usual run.

    Args:
        earlier: Years by days, oldest first, with `MARGIN_DAYS` further days at either end.
    """
    # The same every time: the user's seed may move an interval's limits, but not the estimate.
    rng, (years, days) = generator(0, "possible seasons"), earlier.shape
    totals = earlier.sum(axis=1, keepdims=True)
    passed = np.column_stack([np.zeros(years), earlier.cumsum(axis=1) / totals])
    early, middle, late = (np.sum(passed < share, axis=1) - 0.5 for share in (0.1, 0.5, 0.9))
    weight = np.exp(-np.arange(years)[::-1] / RECENT_YEARS)
    weight /= weight.sum()
    off = middle - weight @ middle
    usual = USUAL_SHIFT**2 * np.median(late - early) / 2.56
    spread = np.sqrt((ALIGNMENT * years * (weight @ off**2) + 3 * usual) / (years + 2))

    strata = (np.arange(SEASONS) + 0.5) / SEASONS
    year = np.searchsorted(weight.cumsum(), strata)
    shift = min(spread, MOST_SHIFT) * ndtri(rng.permutation(strata))
    shift -= (ALIGNMENT * off[year]).clip(-2 * MOST_SHIFT, 2 * MOST_SHIFT)
    stretch = np.exp(STRETCH * ndtri(rng.permutation(strata)))
    edges = np.arange(MARGIN_DAYS, days - MARGIN_DAYS + 1)
    source = middle[year, None] + (edges - (middle[year] + shift)[:, None]) / stretch[:, None]
    place = source.clip(0, days) + year[:, None] * (days + 1)
    shares = np.diff(np.interp(place, np.arange(passed.size), passed.ravel()), axis=1).clip(0)
    return np.asarray(shares * _roughness(len(edges) - 1, rng) * np.median(totals))


def _box_cox(ratio: Floats, power: float) -> Floats:
    return np.asarray(((ratio + SMALL) ** power - 1) / power)


def _summaries(watched: Floats, gap: Ints) -> Floats:
    """Days by weights: for the whole count, and for its level at several reaches on either side."""
    day, columns = np.arange(len(watched)), [np.ones(len(watched))]
    for away in (gap[0] - day, day - gap[-1]):
        if (side := (away > 0) & (watched > 0)).any():
            away = (away - away[side].min()).clip(0)
            columns += [side * np.exp(-away / reach) for reach in NEAR_DAYS]
    return np.column_stack(columns)


def predict_gap(seasons: Floats, count: Floats, watched: Floats, gap: Ints, lost: Floats) -> Unseen:
    """The fish in one gap, by run timing alone: the run's size is left to the count.

    Args:
        seasons: From `possible_seasons`.
        count: The fish that were seen on each day. None is negative.
        watched: The share of each day's fish that could be seen.
        gap: The places of the gap's days, rising.
        lost: The share of each of those days that is to be predicted.
    """
    weights = _summaries(watched, gap)
    sums = np.vstack([seasons * watched, count]) @ weights
    whole = sums[:, 0] + 0.5
    near = sums[:, 1:] / whole[:, None]
    near = _box_cox(near / (near[:-1].mean(axis=0) + 1e-9), NEAR_POWER)
    near, ours = near[:-1], near[-1].clip(near[:-1].min(axis=0), near[:-1].max(axis=0))
    days = seasons[:, gap] * lost + 1e-9
    ratio = days.sum(axis=1) / whole[:-1]
    # Where earlier years had nothing, a few fish in a thousand can still come.
    unit = max(float(np.median(ratio)), 1e-3 * lost.sum() / len(count))
    response = _box_cox(ratio / unit, GAP_POWER)

    centred = near - near.mean(axis=0)
    gram = centred.T @ centred / len(near) + RIDGE * np.eye(len(ours))
    adjusted = response - (near - ours) @ np.linalg.solve(gram, centred.T @ response / len(near))
    widening = float(np.interp(days.sum() / seasons.sum(), GAP_SHARES, WIDENING))
    centre = min(adjusted.mean(), response.max())
    # A count of a few fish is mostly chance, and says little of the run's size.
    chance = max(1 + GAP_POWER * centre, 0) / np.sqrt(whole[-1])
    spread = max(np.hypot(widening * adjusted.std(), chance), 0.05)

    most = 1000 * max(unit * whole[-1], np.median(seasons.sum(axis=1)))
    fish = np.r_[0, np.geomspace(0.1, most, _GRID)]
    below = stdtr(FREEDOM, (_box_cox(fish / whole[-1] / unit, GAP_POWER) - centre) / spread)
    likeness = 1 / (1 + np.mean((near - ours) ** 2 / (near.var(axis=0) + 1e-9), axis=1)) ** 3
    shapes = days / days.sum(axis=1, keepdims=True)
    return Unseen(fish, below / below[-1], shapes, likeness / likeness.sum())
