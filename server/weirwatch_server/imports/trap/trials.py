"""Efficiency trials: releases of marked fish, with their recaptures beside them or apart."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import Final

from weirwatch.tables import Column, Table, TableError, TableFile, key
from weirwatch_server.estimate.trap import Trial
from weirwatch_server.estimate.trap.season import MEASURED
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.field_words import identifier, recorded
from weirwatch_server.imports.trap import rows
from weirwatch_server.imports.trap.rows import YES_NO, Reading, name_of, optional

MAX_TRIALS: Final = 20_000
_RECAPTURED: Final = (
    "recaptures",
    "number_recaptured",
    "n_recaptured",
    "n_caught",
    "num_recap",
    "num_recaptured",
    "total_recaptured",
    "recaps",
)
_HATCHERY: Final = "total_hatchery_fish_released"  # DataTackle has the wild fish beside it


def _fish(name: str, *aliases: str) -> Column:
    return Column(name, "integer", aliases, blank=True, minimum=0, maximum=rows.MAX_FISH)


RELEASES: Final = (
    Column(
        "date", "time", ("date_released", "release_date", "release_time", "batch_date"), blank=True
    ),
    _fish(
        "released",
        "n_released",
        "number_released",
        "num_released",
        "total_released",
        "marked",
        _HATCHERY,
    ),
    replace(_fish("wild_released", "total_wild_fish_released"), required=False),
    replace(_fish("recaptured", *_RECAPTURED), required=False),
    optional("release_id", "id", "trial", "trial_id"),
    optional("include", "include_in_analysis", "include_analysis", "include_test", choices=YES_NO),
    optional("excluded", "exclude", choices=YES_NO),
    optional("release_site"),
    *(rows.SITE, rows.STREAM, rows.TRAP, rows.FLOW, rows.TURBIDITY, rows.LENGTH, *rows.CONE),
)
RECAPTURES: Final = (
    Column("release_id", aliases=("trial",), blank=True),
    _fish("recaptured", *_RECAPTURED, "n", "count", "num_fish_caught"),
    *(rows.SITE, rows.STREAM, rows.TRAP, rows.ROW_ID),
)


def read_trials(reading: Reading, releases: TableFile, recaptures: TableFile | None) -> list[Trial]:
    table = reading.table(releases, RELEASES, "releases")
    if len(table) > MAX_TRIALS:
        raise TableError(table.name, f"it is over the limit of {MAX_TRIALS:,} releases")
    if key(table.header[table.positions["released"]]) == key(_HATCHERY):
        both = zip(table["released"], table["wild_released"], strict=True)
        table.columns["released"] = [(hatchery or 0) + (wild or 0) for hatchery, wild in both]
    here = reading.at_site(table)
    void = {at for at in here if table["include"][at] is False or table["excluded"][at]}
    reading.left_out(table, sorted(void), "that the programme marked as not to be used")
    chosen = [at for at in here if at not in void]
    if recaptures is not None:
        caught = _joined(reading, table, chosen, recaptures)
    elif table.has("recaptured"):
        caught = _over_traps(reading, table, chosen)
    else:
        raise TableError(table.name, "it has no column recaptured; add one, or give --recaptures")
    blank = [
        at for at in caught if None in (caught[at], table["date"][at]) or not table["released"][at]
    ]
    reading.left_out(table, blank, "with no date, number released or number recaptured")
    whole = {at: count or 0 for at, count in caught.items() if at not in set(blank)}
    excess = [at for at, count in whole.items() if count > table["released"][at]]
    reading.left_out(table, excess, "with more recaptured than released")
    return [
        Trial(
            table["date"][at].date(),
            table["released"][at],
            count,
            {term: table[term][at] for term in MEASURED if table[term][at] is not None},
            rows.cone_of(table, at),
        )
        for at, count in whole.items()
        if count <= table["released"][at]
    ]


def _joined(
    reading: Reading, table: Table, chosen: list[int], file: TableFile
) -> dict[int, int | None]:
    """Recaptures by row of the releases. A release with no row of recaptures had none."""
    if not table.has("release_id"):
        raise TableError(table.name, f"it needs a column release_id, to be joined to {file.name}")
    releases: dict[str, int] = {}
    for at in chosen:
        if not table["release_id"][at]:
            raise table.error(at, "the value is missing", "release_id")
        first = releases.setdefault(identifier(table["release_id"][at]), at)
        # A join repeats a release for each of its marks.
        if any(table[name][first] != table[name][at] for name in ("date", "released")):
            raise table.error(at, f"row {table.lines[first]} has this id too", "release_id")
    found = reading.table(file, RECAPTURES, "recaptures")
    ids = [identifier(cell) if cell else "" for cell in found["release_id"]]
    here = reading.once(found, reading.at_site(found), "release_id")
    counts: dict[str, list[int | None]] = defaultdict(list)
    for at in here:
        counts[ids[at]].append(found["recaptured"][at])
    blank = [at for at in here if found["recaptured"][at] is None]
    reading.left_out(found, blank, "with no number of fish")
    listed = {identifier(cell) for cell in table["release_id"] if cell}
    unknown = [at for at in here if ids[at] not in listed and found["recaptured"][at]]
    reading.left_out(found, unknown, f"whose release is not in {table.name}")
    sites = {key(site) for site in found["site" if found.has("site") else "stream"] if site}
    unplaced = not table.has("site") and (
        len(set(table["stream"])) < 2 or len(set(found["stream"])) < 2
    )
    if unplaced and len(sites) > 1 and len(here) < len(found):
        # The releases do not name a trap site, so go by where each place's fish were caught.
        places = {recorded(table["release_site"][at]) for i, at in releases.items() if i in counts}
        releases = {
            i: at for i, at in releases.items() if recorded(table["release_site"][at]) in places
        }
        named = some(sorted(filter(None, places))) or "all places"
        reading.warnings.append(f"{table.name}: took the releases at {named} as this site's.")
    return {
        at: None if set(counts[one]) == {None} else sum(filter(None, counts[one]))
        for one, at in releases.items()
    }


def _over_traps(reading: Reading, table: Table, chosen: list[int]) -> dict[int, int | None]:
    """One release may have a row for each trap. The site's efficiency is their sum."""
    traps = {name_of(table["trap"][at]) for at in chosen}
    if len(traps) <= 1:
        return {at: table["recaptured"][at] for at in chosen}
    releases: dict[Hashable, list[int]] = defaultdict(list)
    for at in sorted(chosen, key=lambda at: name_of(table["trap"][at])):
        releases[table["release_id"][at] or (table["date"][at], table["released"][at])].append(at)
    whole = [
        one for one in releases.values() if {name_of(table["trap"][at]) for at in one} == traps
    ]
    if not whole:
        names = some(sorted({table["trap"][at] for at in chosen} - {None}))
        raise TableError(
            table.name, f"no release has a row for each of the traps {names}; choose with --trap"
        )
    partial = sorted(set(chosen) - {at for one in whole for at in one})
    reading.left_out(table, partial, "of releases that were not recorded at every trap")
    counts = {one[0]: [table["recaptured"][at] for at in one] for one in whole}
    return {at: None if None in each else sum(each) for at, each in counts.items()}
