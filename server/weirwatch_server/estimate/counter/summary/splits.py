"""The total by adipose clip, age, run and the programme's own columns.

Fish of which a thing is not known are shared out by their week's known fish. No kind is given
fewer fish than were seen to be of it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weirwatch.errors import InputError
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX, own_columns, own_name
from weirwatch_server.estimate.counter.result import RUN_BY_ADIPOSE, RunStart
from weirwatch_server.estimate.counter.review.unidentified import nearest_weeks
from weirwatch_server.estimate.counter.summary.runs import Runs, make_runs
from weirwatch_server.estimate.replicates import Floats, Interval, Ints, summarise
from weirwatch_server.estimate.wording import counted, some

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


@dataclass(frozen=True)
class _Share:
    """One kind's part of the count. Arrays are the chosen days by 1 + replicates."""

    seen: Floats  # net fish that were seen to be of the kind
    rest: Floats  # net fish that were not seen to be of any
    assigned: Floats  # the part of those that is taken to be of the kind

    def total(self, add_up: Callable[[Floats], Floats]) -> Floats:
        """What was seen, and none to all of the rest."""
        assigned = add_up(self.assigned).clip(0, add_up(self.rest).clip(0))
        return np.asarray(add_up(self.seen) + assigned)


def _season_sum(days: Floats) -> Floats:
    return np.asarray(days.sum(axis=0))


def _by_week(
    season: Season, tally: Tally, fish: _Fish, word: NDArray[Any], kinds: Sequence[str]
) -> _Share | None:
    """The share of the first of the kinds. None if no week has net fish of a known kind."""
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
    expected = totals * (share[:, None] + spread[:, None] * normals)
    # A correction that lowers the count, such as for unseen fallback, lowers what was seen too.
    recorded = float(fish.count @ chosen[fish.day])
    kept = (totals.sum(axis=0) / recorded).clip(0, 1) if recorded > 0 else np.ones(len(days.T))
    ours, any_kind = (
        np.bincount(fish.day, fish.count * rows, calendar.days)[:, None] * kept
        for rows in (first & known, known)
    )
    rest = days * chosen[:, None] - any_kind
    weeks_rest = np.add.reduceat(rest, starts)
    some_rest = np.abs(weeks_rest) > 1e-9
    of_rest = (expected - np.add.reduceat(ours, starts)) / np.where(some_rest, weeks_rest, 1)
    of_rest = np.where(some_rest, of_rest, share[:, None])
    of_rest[:, 0] = of_rest[:, 0].clip(0, 1)
    assigned = rest * of_rest.clip(-1, 2)[week]
    return _Share(*(values[calendar.chosen] for values in (ours, rest, assigned)))


def _pair(share: _Share, whole: Floats, pair: tuple[str, str]) -> dict[str, Floats]:
    """Where more fish of unknown kind went down than up, they are a line of their own."""
    first, unknown = share.total(_season_sum), np.minimum(_season_sum(share.rest), 0)
    if unknown[0] > -0.5:
        return {pair[0]: first, pair[1]: whole - first}
    return {pair[0]: first, pair[1]: whole - first - unknown, "unknown": unknown}


def _by_run(runs: Runs, share: _Share, days: Floats, pair: tuple[str, str]) -> dict[str, Floats]:
    """The cross table. Its columns add up to the season's split, and its rows to the runs."""
    wholes, rests = runs.totals(days), runs.totals(share.rest)
    firsts = {run: share.total(partial(_of_run, runs, run)) for run in wholes}
    lacking = share.total(_season_sum) - sum(firsts.values())
    room = sum(np.abs(rest) for rest in rests.values()) + 1e-12
    unknown = np.minimum(_season_sum(share.rest), 0)
    unknown *= unknown[0] <= -0.5
    descents = sum(np.minimum(rest, 0) for rest in rests.values()) - 1e-12
    found: dict[str, Floats] = {}
    for run, whole in wholes.items():
        first = firsts[run] + lacking * np.abs(rests[run]) / room
        down = unknown * np.minimum(rests[run], 0) / descents
        found |= {f"{run}, {pair[0]}": first, f"{run}, {pair[1]}": whole - first - down}
        found |= {f"{run}, unknown": down} if down[0] < 0 else {}
    return found


def _of_run(runs: Runs, run: str, days: Floats) -> Floats:
    return runs.totals(days)[run]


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
        found[kind] = first.total(_season_sum)
    total = np.sum(list(found.values()), axis=0)
    scale = np.divide(whole, total, out=np.zeros_like(whole), where=np.abs(total) > 1e-9)
    return {kind: values * scale for kind, values in found.items()}


def make_splits(
    season: Season, tally: Tally, chance: Floats
) -> tuple[dict[str, dict[str, Interval]], Interval | None, list[RunStart]]:
    """The splits that have evidence, the share that is clipped, and the runs' first days."""

    def interval(values: Floats) -> Interval:
        return summarise(values[0], values[1:], season.settings.level)

    days = np.column_stack([tally.fish.sum(axis=0), tally.replicates.sum(axis=0)])
    days = days[season.calendar.chosen]
    whole, fish = days.sum(axis=0), _known_fish(season, chance)
    splits, clip_share, crossed, runs = {}, None, {}, make_runs(season, days)
    for name, word, pair in (
        ("adipose", fish.adipose, ("clipped", "present")),
        ("age", fish.stage, ("grilse", "adult")),
    ):
        if (share := _by_week(season, tally, fish, word, pair)) is None:
            continue
        parts = _pair(share, whole, pair)
        splits[name] = {kind: interval(values) for kind, values in parts.items()}
        if "unknown" in parts:
            down = -parts["unknown"][0]
            text = (
                f"Of fish whose {'fin' if name == 'adipose' else name} is not known, "
                f"{counted(down, 'more', 'more')} went down than up. They are a line of their own "
                f"in that split, so that {pair[0]} and {pair[1]} are as they were seen."
            )
            season.notes.append(Caution(text, down))
        if name == "adipose" and whole[0] > 0:
            known = parts[pair[0]] + parts[pair[1]]
            clip_share = interval((parts[pair[0]] / known.clip(1e-9)).clip(0, 1))
            crossed = _by_run(runs, share, days, pair) if runs else {}
    for name, parts in (("run", runs.totals(days) if runs else {}), (RUN_BY_ADIPOSE, crossed)):
        splits |= {name: {kind: interval(v) for kind, v in parts.items()}} if parts else {}
    for name, kinds in _own_kinds(season, fish):
        if parts := _by_own(season, tally, fish, name, kinds, whole):
            plain = name.removeprefix(OWN_PREFIX)
            label = name if plain in ("adipose", "age", "run", RUN_BY_ADIPOSE) else plain
            splits[label] = {kind: interval(values) for kind, values in parts.items()}
    return splits, clip_share, runs.starts if runs else []
