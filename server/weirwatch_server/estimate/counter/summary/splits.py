"""The total by adipose clip, age, run and the programme's own columns.

Fish of which a thing is not known are shared out by their week's known fish.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX, own_columns, own_name
from weirwatch_server.estimate.counter.review.unidentified import nearest_weeks
from weirwatch_server.estimate.replicates import Floats, Interval, Ints, summarise
from weirwatch_server.estimate.wording import some

FEW_VALUES: Final = 12  # a column with more is split only if the settings name it
MAX_VALUES: Final = 50
MAX_COLUMNS: Final = 12
_NOT_KNOWN: Final = ("", "unknown", "unk", "not recorded", "none recorded", "na", "n/a", "?")


@dataclass(frozen=True)
class _Fish:
    """Fish of the target species of which something may be known, a row for each group."""

    day: Ints
    count: Floats  # net
    weight: Floats  # how many each stands for
    adipose: NDArray[Any]
    stage: NDArray[Any]
    own: dict[str, NDArray[Any]]  # the programme's own columns


def _stage(stage: NDArray[Any], length: Floats, grilse_cm: float) -> NDArray[Any]:
    by_length = np.select([length >= grilse_cm, length > 0], ["adult", "grilse"], "unknown")
    return np.where(stage == "unknown", by_length, stage)


def _words(table: pd.DataFrame, name: str, rows: Ints) -> NDArray[Any]:
    """An own column's values in lower case, and empty where they are not known."""
    if name not in table:
        return np.full(len(rows), "", object)
    codes, written = pd.factorize(table[name].to_numpy()[rows])
    words = [" ".join(str(word).lower().split()) for word in written]
    known = ["" if word in _NOT_KNOWN else word for word in words]
    return np.asarray(np.array([*known, ""], object)[codes])


def _own_words(season: Season, event: Ints, read: Ints | None) -> dict[str, NDArray[Any]]:
    """`read` is each group's row of reviews. What a reading does not say is its passage's."""
    tables, found = season.tables, {}
    frames = tables.reviews, tables.passages, tables.daily
    if not (names := dict.fromkeys(name for frame in frames for name in own_columns(frame))):
        return {}
    passage = np.zeros(len(season.events) + 1, np.int64)  # the last is for those of no event
    passage[season.events.of_passage] = np.arange(len(tables.passages))
    for name in names:
        words = _words(tables.passages, name, passage[event])
        if read is not None:
            said = _words(tables.reviews, name, read)
            words = np.where(said == "", words, said)
        found[name] = np.r_[words, _words(tables.daily, name, season.daily.rows)]
    return found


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
        own = _own_words(season, event, readings.rows[ours])
    else:
        event = np.flatnonzero((events.guess == settings.species) | (not settings.trust_guesses))
        count, length, weight = events.sign[event], events.length[event], np.ones(len(event))
        stage = np.full(len(event), "unknown")
        adipose = events.adipose[event] if settings.trust_guesses else stage
        own = _own_words(season, event, None)
    daily, rows = season.tables.daily, season.daily.rows
    return _Fish(
        day=np.r_[events.day[event], season.daily.row_day],
        count=np.r_[count, daily["count"].to_numpy()[rows]],
        weight=np.r_[weight, np.ones(len(rows))],
        adipose=np.r_[adipose.astype(object), daily["adipose"].to_numpy()[rows]],
        stage=np.r_[_stage(stage, length, settings.grilse_cm), daily["stage"].to_numpy()[rows]],
        own=own,
    )


def _by_week(
    season: Season, tally: Tally, fish: _Fish, word: NDArray[Any], kinds: Sequence[str]
) -> Floats | None:
    """The number of the first of the kinds, and then its replicates."""
    calendar = season.calendar
    week, chosen = calendar.week, calendar.is_chosen
    first, known = word == kinds[0], pd.Series(word).isin(kinds).to_numpy() & chosen[fish.day]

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
    normals = tally.generator(kinds[0]).standard_normal(totals.shape)
    normals[:, 0] = 0
    found = np.sum(totals * (share[:, None] + spread[:, None] * normals), axis=0)
    whole = totals.sum(axis=0)
    return np.asarray(found.clip(np.minimum(whole, 0), np.maximum(whole, 0)))


def _own_kinds(season: Season, fish: _Fish) -> Iterator[tuple[str, list[str]]]:
    """The own columns to split by, each with its values."""
    asked, chosen = season.settings.split_by, season.calendar.is_chosen[fish.day]
    kinds = {name: sorted(set(words[chosen]) - {""}) for name, words in fish.own.items()}
    if asked is None:
        # Sex is a split even where all are one. Another such column is a label of the file.
        least = {name: 1 if name == own_name("sex") else 2 for name in kinds}
        few = [name for name, own in kinds.items() if least[name] <= len(own) <= FEW_VALUES]
        yield from (
            (name, kinds[name]) for name in sorted(few, key=least.__getitem__)[:MAX_COLUMNS]
        )
    for heading in asked or ():
        if (name := own_name(heading)) not in kinds:
            there = some(own.removeprefix(OWN_PREFIX) for own in kinds) or "none"
            raise InputError(f"there is no column {heading} to split by; the fish have {there}")
        if len(kinds[name]) > MAX_VALUES:
            raise InputError(f"{heading} has more than {MAX_VALUES} values, too many to split by")
        yield name, kinds[name]


def _by_own(
    season: Season, tally: Tally, fish: _Fish, name: str, kinds: list[str], whole: Floats
) -> dict[str, Floats]:
    """Each kind against the rest, then scaled so that each replicate's kinds sum to its total."""
    found = {}
    for kind in kinds:
        first = _by_week(season, tally, fish, fish.own[name], [kind, *kinds])
        if first is None:
            return {}
        found[kind] = first
    total = np.sum(list(found.values()), axis=0)
    scale = np.divide(whole, total, out=np.zeros_like(whole), where=np.abs(total) > 1e-9)
    return {kind: values * scale for kind, values in found.items()}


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
    for name, kinds in _own_kinds(season, fish):
        if parts := _by_own(season, tally, fish, name, kinds, whole):
            plain = name.removeprefix(OWN_PREFIX)
            label = name if plain in ("adipose", "age", "run") else plain
            splits[label] = {kind: interval(values) for kind, values in parts.items()}
    return splits, clip_share
