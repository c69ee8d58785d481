"""Fills long gaps by the site's earlier years, in place of the season's own models or with them."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.diel import Exposure
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.forecast.run_size import RunSize, expected_size
from weirwatch_server.estimate.counter.forecast.run_timing import (
    LEAST_YEARS,
    MARGIN_DAYS,
    possible_seasons,
    predict_gap,
)
from weirwatch_server.estimate.replicates import Bools, Floats

YEAR_DAYS: Final = 366
LEAST_GAP: Final = 3  # days; the days beside a shorter gap say all that there is to say
WEIGHT: Final = 0.5  # of run timing, beside the season's own models
LONG_GAP: Final = (7, 21)  # days, between which run timing takes over


@dataclass(frozen=True)
class Washouts:
    days: slice  # of the calendar
    seasons: Floats  # possible seasons by those days
    size: RunSize | None  # of a site with one ladder

    def refill(
        self,
        seen: Floats,
        exposure: Exposure,
        cells: Bools,
        unseen: Floats,
        draws: Floats,
        rng: np.random.Generator,
    ) -> None:
        """Changes `unseen` and `draws` in `cells`, where they hold the season's own models' fill.

        The own models cannot see past a season's last watched day, so there run timing replaces
        them, unless another ladder was still counting. Within the season it moves their fill,
        and takes over the draws as the gap grows long.
        """
        size, everywhere = draws.shape[-1], exposure.watched[:, self.days]
        for ladder, watched in enumerate(everywhere):
            days = np.flatnonzero(cells[ladder, self.days])
            count = seen[ladder, self.days]
            if not len(days) or not watched.any():
                continue
            net = max(count.sum(), 0) / count.clip(0).sum() if count.max() > 0 else 1.0
            first, last = np.flatnonzero(watched)[[0, -1]]
            for gap in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1):
                at_end = gap[0] <= first or gap[-1] >= last
                if len(gap) < LEAST_GAP and not at_end:
                    continue
                own = gap + self.days.start
                lost = exposure.unseen[ladder, own]
                found = predict_gap(self.seasons, count.clip(0), watched, gap, lost)
                if self.size:
                    usual = self.seasons.mean(axis=0)
                    others = (usual.sum() - usual[gap] @ lost) / (usual @ watched + 1e-9)
                    found = found.given(self.size, count.sum() * others)
                taken = 1.0 if at_end else float(np.interp(len(gap), LONG_GAP, [0, 1]))
                taken *= 0.5 if everywhere[:, gap].mean(axis=1).max() > 0.5 else 1
                # Gaps within a season add up, so each takes its mean. An end has only one.
                fill = (found.median if at_end else found.mean) * net * found.shape
                before = unseen[ladder, own]
                after = before + max(taken, WEIGHT) * (fill - before)
                drawn = draws[ladder, own] * (after.sum() + 0.5) / (before.sum() + 0.5)
                columns = round(taken * size)
                drawn[:, :columns] = rng.poisson(found.draw_days(columns, rng) * net)
                unseen[ladder, own], draws[ladder, own] = after, drawn


def find_washouts(season: Season) -> Washouts | None:
    """None with too few other years, or if one of the season's own models was asked for."""
    calendar, chosen = season.calendar, season.calendar.chosen
    if season.settings.gap_method != "both":
        return None
    spare = max(YEAR_DAYS - (chosen.stop - chosen.start), 0) // 2
    days = slice(max(chosen.start - spare, 0), min(chosen.stop + spare, calendar.days))
    runs = season.history.runs(calendar.numbers[days], MARGIN_DAYS)
    if len(runs.back) < LEAST_YEARS:
        return None
    earlier, size = runs.back > 0, None
    if earlier.any() and len(season.site.ladders) == 1:
        size = expected_size(-runs.back[earlier], runs.totals[earlier], 0)
    return Washouts(days, possible_seasons(runs.counts), size)
