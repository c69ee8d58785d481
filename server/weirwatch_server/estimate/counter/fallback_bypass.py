"""Movements that no device records: fish that fall back unseen, and fish that go around."""

from typing import Final

import numpy as np

from weirwatch.errors import InputError
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.covariates import own_measures
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.rates import WATCHES, Trials, fit_rate
from weirwatch_server.estimate.counter.result import Rate
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted

FEW_ASCENTS: Final = 20
THROUGH: Final = "share that goes through the counter"


def add_fallback(season: Season, tally: Tally, ascents: Floats) -> None:
    """`ascents` is the target species' upstream passages, by ladder and day."""
    table = season.tables.fallback
    tagged, repeats = float(table["ascents"].sum()), float(table["repeats"].sum())
    if repeats > tagged:
        raise InputError("fallback: there are more repeats than ascents")
    if not tagged:
        return
    if tagged < FEW_ASCENTS:
        text = f"Fallback rests on only {counted(tagged, 'tagged ascent')}."
        season.notes.append(Caution(text, share=1 / (tagged + 2)))
    share, ascents = repeats / tagged, ascents.clip(0)
    drawn = tally.generator("tags").beta(repeats + 0.5, tagged - repeats + 0.5, tally.size)
    tally.add_in_step("fallback", -share * ascents)
    tally.vary("tags", ascents[..., None] * (share - drawn))
    tally.scatter("fallback", ascents[..., None] * drawn * (1 - drawn))


def add_bypass(season: Season, tally: Tally) -> list[Rate]:
    """Adds the fish that went around the counter. Gives the rate, if there were watches."""
    table = season.tables.bypass
    day, through = spans.day_numbers(table["date"]), table["through"].to_numpy()
    size = through + table["around"].to_numpy()
    # A breach is filled as a gap, so a watch made during one would correct it twice.
    rows = (size > 0) & ~spans.holds(spans.union(*season.site.breached), (day + 0.5) * spans.DAY)
    if not rows.any():
        return []
    own = {name: values[rows] for name, values in own_measures(table, "bypass").items()}
    watches = Trials(WATCHES, day[rows], through[rows], size[rows], ~rows[rows], own, bounded=True)
    fish, rng = tally.fish, tally.generator("watches")
    total = fish.sum(axis=0)
    rate = fit_rate(THROUGH, watches, season, total, total, tally.size, rng)
    point, drawn = rate.ascents[:, 0], rate.ascents[:, 1:]
    variance = np.array([rate.unseen_variance(own, drawn) for own in fish])
    tally.expand("around", "watches", 1 / point[None], 1 / drawn[None])
    tally.scatter("around", variance, np.abs(fish)[..., None] * (1 / drawn - 1))
    return [rate.summary]
