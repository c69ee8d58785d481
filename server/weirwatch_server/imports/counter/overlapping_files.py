"""Compares the files of one import with each other, so that no fish in them counts twice."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any

import pandas as pd

from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.combining import (
    as_another_ladder,
    name_first_ladder,
    prefer,
    under_earlier_names,
)
from weirwatch_server.imports.counter.day_counts import COUNT_TABLES
from weirwatch_server.imports.counter.overlaps import Answer, Overlap, Record, assume, compare


def _extent(frames: Mapping[str, pd.DataFrame], *, by_day: bool) -> tuple[Any, Any]:
    times = pd.concat(
        frames[table][when] for table, when in COUNT_TABLES.items() if table in frames
    )
    first, last = pd.Timestamp(times.min()), pd.Timestamp(times.max())
    return (first.normalize(), last.normalize()) if by_day else (first, last)


def _meeting(sources: Mapping[str, Mapping[str, pd.DataFrame]]) -> set[str]:
    """The files whose times meet another's, so that a season of hourly files is soon passed."""
    counting = {name: own for name, own in sources.items() if own.keys() & COUNT_TABLES.keys()}
    if len(counting) < 2:
        return set()
    kinds = {table for own in counting.values() for table in own.keys() & COUNT_TABLES.keys()}
    extents = {name: _extent(own, by_day=len(kinds) > 1) for name, own in counting.items()}
    found, furthest = set(), None
    for name in sorted(extents, key=extents.__getitem__):
        if furthest and extents[name][0] <= extents[furthest][1]:
            found |= {name, furthest}
        if not furthest or extents[name][1] > extents[furthest][1]:
            furthest = name
    return found


def settle_files(
    gathering: CounterTablesBuilder, answers: Mapping[str, Answer], merged: Collection[str]
) -> list[Overlap]:
    """Compares each file with those before it, and changes `gathering` to suit.

    Args:
        gathering: With every file read. It gains a warning for each overlap that has no answer.
        answers: By the name of the later file.
        merged: Files that their reader has already merged with each other.
    """
    meeting = _meeting(gathering.sources)
    frames: dict[str, Any] = gathering.sources
    read = {name: CounterTables(**frames[name]) for name in frames if name in meeting}
    declared = {device for frame in gathering.frames("devices") for device in frame["device"]}
    files, found = dict(read), []
    records: dict[str, Record] = {}
    by_day: dict[Any, list[str]] = defaultdict(list)
    for name in read:
        later = records[name] = Record.of(name, files[name], gathering.species)
        days = later.days["day"].unique()
        before = dict.fromkeys(other for day in days for other in by_day[day])
        near = [other for other in before if not (name in merged and other in merged)]
        for day in days:
            by_day[day].append(name)
        if not near or not (overlap := compare(_together(records, near), later, declared)):
            continue
        overlap.answer, overlap.assumed = answers.get(name), assume(overlap, "same")
        found.append(overlap)
        if overlap.outcome:
            _act(
                files,
                near,
                overlap,
                {d for n, r in records.items() if n != name for d in r.devices},
            )
            records |= {n: Record.of(n, files[n], gathering.species) for n in (*near, name)}
    _write_back(gathering, {name: own for name, own in files.items() if own is not read[name]})
    gathering.warnings += filter(None, (overlap.warning(between_files=True) for overlap in found))
    return found


def _together(records: Mapping[str, Record], names: list[str]) -> Record:
    # A file that gave way on all its days has no more part in it.
    own = [records[name] for name in names if len(records[name].days)] or [records[names[0]]]
    tables = reduce(CounterTables.merged, (record.tables for record in own))
    days = pd.concat([record.days for record in own], ignore_index=True)
    return Record(some((record.name for record in own), 3), tables, days)


def _act(
    files: dict[str, CounterTables], near: list[str], overlap: Overlap, taken: set[str]
) -> None:
    name = overlap.names[1]
    if overlap.outcome == "ladder":
        files[name] = as_another_ladder(files[name], overlap, taken)
        files |= {other: name_first_ladder(files[other]) for other in near}
        return
    files[name] = under_earlier_names(files[name], overlap)
    for other in near:
        if overlap.outcome == "same":
            files[other], files[name] = prefer(files[other], files[name])
        else:
            files[name], files[other] = prefer(files[name], files[other])


def _write_back(gathering: CounterTablesBuilder, changed: Mapping[str, CounterTables]) -> None:
    """A passage that gave way takes its readings with it, in whichever file they are."""

    def ids() -> set[str]:
        return {name for frame in gathering.frames("passages") for name in frame["id"].tolist()}

    if not changed:
        return
    before = ids()
    gathering.sources |= {name: tables.filled() for name, tables in changed.items()}
    gone = before - ids()
    for own in gathering.sources.values():
        if gone and "reviews" in own:
            own["reviews"] = own["reviews"][~own["reviews"]["passage_id"].isin(gone)]
