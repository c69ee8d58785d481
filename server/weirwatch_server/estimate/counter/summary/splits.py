"""The total by adipose clip, age and run. Unknown fish are shared out by their week's known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.review.unidentified import nearest_weeks
from weirwatch_server.estimate.replicates import Floats, Interval, Ints, summarise


@dataclass(frozen=True)
class _Fish:
    """Fish of the target species of which something may be known, a row for each group."""

    day: Ints
    count: Floats  # net
    weight: Floats  # how many each stands for
    adipose: NDArray[Any]
    stage: NDArray[Any]


def _stage(stage: NDArray[Any], length: Floats, grilse_cm: float) -> NDArray[Any]:
    by_length = np.select([length >= grilse_cm, length > 0], ["adult", "grilse"], "unknown")
    return np.where(stage == "unknown", by_length, stage)


def _known_fish(season: Season, chance: Floats) -> _Fish:
    settings, events, readings = season.settings, season.events, season.readings
    if len(readings):
        table = season.tables.reviews
        ours = table["species"].to_numpy()[readings.rows] == settings.species
        event = readings.event[readings.row_reading[ours]]

        def column(name: str) -> NDArray[Any]:
            return np.asarray(table[name].to_numpy()[readings.rows[ours]])

        count = (column("up") - column("down")) * readings.row_weight[ours]
        length = np.where(np.isnan(column("length_cm")), events.length[event], column("length_cm"))
        stage, adipose, weight = column("stage"), column("adipose"), 1 / chance[event]
    else:
        event = np.flatnonzero((events.guess == settings.species) | (not settings.trust_guesses))
        count, length, weight = events.sign[event], events.length[event], np.ones(len(event))
        stage = np.full(len(event), "unknown")
        adipose = events.adipose[event] if settings.trust_guesses else stage
    daily, rows = season.tables.daily, season.daily.rows
    return _Fish(
        day=np.r_[events.day[event], season.daily.row_day],
        count=np.r_[count, daily["count"].to_numpy()[rows]],
        weight=np.r_[weight, np.ones(len(rows))],
        adipose=np.r_[adipose.astype(object), daily["adipose"].to_numpy()[rows]],
        stage=np.r_[_stage(stage, length, settings.grilse_cm), daily["stage"].to_numpy()[rows]],
    )


def _by_week(
    season: Season, tally: Tally, fish: _Fish, word: NDArray[Any], pair: tuple[str, str]
) -> Floats | None:
    """The number of the pair's first kind, and then its replicates."""
    calendar = season.calendar
    week, chosen = calendar.week, calendar.is_chosen
    first, known = word == pair[0], np.isin(word, pair) & chosen[fish.day]

    def weekly(values: Floats) -> Floats:
        return np.bincount(week[fish.day], values * known, week[-1] + 1).astype(float)

    stands_for, seen = fish.count * fish.weight, weekly(np.abs(fish.count))
    sums = np.column_stack(
        [weekly(stands_for * first), weekly(stands_for), weekly(np.abs(stands_for) * fish.weight)]
    )
    if not (usable := sums[:, 1] > 0).any():
        return None
    hits, total, squares = nearest_weeks(sums, usable.astype(float)).T
    share = (hits / total).clip(0, 1)
    starts = np.flatnonzero(np.r_[True, np.diff(week) > 0])
    days = np.column_stack([tally.fish.sum(axis=0), tally.replicates.sum(axis=0)])
    totals = np.add.reduceat(days * chosen[:, None], starts)
    # A week with few known fish takes its variance from the season's share.
    cautious = (share * seen + 3 * (share @ seen + 0.5) / (seen.sum() + 1)) / (seen + 3)
    unknown = (1 - weekly(fish.count) / np.abs(totals[:, 0]).clip(1e-9)).clip(0, 1)
    spread = np.sqrt(cautious * (1 - cautious) * np.minimum(squares / total**2, 1) * unknown)
    normals = tally.generator(pair[0]).standard_normal(totals.shape)
    normals[:, 0] = 0
    found = np.sum(totals * (share[:, None] + spread[:, None] * normals), axis=0)
    whole = totals.sum(axis=0)
    return np.asarray(found.clip(np.minimum(whole, 0), np.maximum(whole, 0)))


def _runs(season: Season, days: Floats) -> dict[str, Floats]:
    starts = season.settings.run_starts()
    dates = map(season.calendar.date, range(season.calendar.days)[season.calendar.chosen])
    run = np.searchsorted([s for s, _ in starts], [d.month * 100 + d.day for d in dates], "right")
    run = (run - 1) % len(starts)
    return {name: days[run == n].sum(axis=0) for n, (_, name) in enumerate(starts) if n in run}


def make_splits(
    season: Season, tally: Tally, chance: Floats
) -> tuple[dict[str, dict[str, Interval]], Interval | None]:
    """The splits that have evidence, and the share that is clipped."""

    def interval(values: Floats) -> Interval:
        return summarise(values[0], values[1:], season.settings.level)

    days = np.column_stack([tally.fish.sum(axis=0), tally.replicates.sum(axis=0)])
    days = days[season.calendar.chosen]
    whole, fish = days.sum(axis=0), _known_fish(season, chance)
    splits, clip_share = {}, None
    for name, word, pair in (
        ("adipose", fish.adipose, ("clipped", "present")),
        ("age", fish.stage, ("grilse", "adult")),
    ):
        if (first := _by_week(season, tally, fish, word, pair)) is not None:
            splits[name] = {pair[0]: interval(first), pair[1]: interval(whole - first)}
            if name == "adipose" and whole[0] > 0:
                clip_share = interval((first / whole.clip(1e-9)).clip(0, 1))
    if season.settings.runs:
        splits["run"] = {name: interval(values) for name, values in _runs(season, days).items()}
    return splits, clip_share
