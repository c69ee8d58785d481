"""Fish that passed between sampled periods, and the variance of expanding for them."""

from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.replicates import Floats

NEIGHBOURS: Final = 3  # strata: periods further apart than this are not compared
LEAST_FREEDOM: Final = 4


def _squares(expanded: Floats, sampled: Floats) -> Floats:
    """Each stratum's squared successive difference, scaled to estimate its variance.

    Second differences, where a stratum has both neighbours, take out the slope of the daily
    rhythm (Wolter 1984, estimators v2 and v4). One with no neighbour is taken as Poisson.
    """
    at = np.flatnonzero(sampled)
    values, squares = expanded[at], np.zeros(len(expanded))
    step = np.where(np.diff(at) <= NEIGHBOURS, np.diff(values), np.nan)
    before, after = np.r_[np.nan, step][: len(at)], np.r_[step, np.nan][: len(at)]
    found = (after - before) ** 2 / 6
    for other in (before**2 / 2, after**2 / 2, np.abs(values) / sampled[at]):
        found = np.where(np.isnan(found), other, found)
    squares[at] = found
    return squares


def _variances(season: Season) -> Floats:
    """Ladders by days by hours: of the expanded count, with the finite population correction."""
    periods = season.periods
    expanded, found = periods.expanded, np.zeros(periods.share.shape)
    for ladder, hours in enumerate(periods.hours):
        share = periods.share[ladder].ravel()[::hours]
        squares = _squares(expanded[ladder].ravel()[::hours] * hours, share)
        found[ladder] = np.repeat(squares * (1 - share) / hours, hours).reshape(-1, 24)
    # A school passes both banks in the same minutes, so their errors do not simply add.
    used = periods.days.any(axis=1)
    if used.sum() > 1 and len(set(np.array(periods.hours)[used])) == 1:
        hours = periods.hours[int(used.argmax())]
        share = periods.share[used].min(axis=0).ravel()[::hours]
        own = expanded[used].reshape(int(used.sum()), -1)[:, ::hours]
        if (apart := sum(_squares(series, share).sum() for series in own)) > 0:
            found *= max(_squares(own.sum(axis=0), share).sum() / apart, 1)
    return found


def add_unsampled(season: Season, tally: Tally) -> None:
    """Expands each period to its stratum. Strata with no period are left as gaps."""
    periods, chosen = season.periods, season.calendar.is_chosen
    if not (partial := (periods.share > 0) & (periods.share < 1)).any():
        return
    count = periods.count.sum(axis=2)
    # The corrections that were made to the count hold for the fish that it stands for.
    corrected = np.where(count != 0, tally.fish / np.where(count != 0, count, 1), 1)
    extra = (periods.expanded.sum(axis=2) - count) * corrected
    # Periods with no fish do not show that the time between them had none.
    odds = np.where(partial, 1 / np.where(partial, periods.share, 1) - 1, 0)
    least = odds * (odds + 1) * 0.5 / max(partial[:, chosen].sum(), 1)
    terms = (_variances(season) + least) * corrected[..., None] ** 2
    # A few large schools may be all that the variance rests on (Satterthwaite 1946).
    own = terms[:, chosen]
    freedom = max(own.sum() ** 2 / max(np.sum(own**2), 1e-300), LEAST_FREEDOM)
    doubt = freedom / tally.generator("sampling variance").chisquare(freedom, tally.size)
    tally.add_in_step("unsampled", extra)
    mean = np.abs(extra) + least.sum(axis=2) / (odds.max(axis=2) + 1)
    tally.scatter("periods", terms.sum(axis=2)[..., None] * doubt, mean[..., None])
