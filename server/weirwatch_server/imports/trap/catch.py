"""The catch of unmarked, naturally produced fish, joined to the visits at which it was counted."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Final

from weirwatch.tables import Column, Table, TableError, TableFile
from weirwatch_server.estimate.trap import Sample
from weirwatch_server.estimate.trap.season import Group
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.field_words import identifier, recorded
from weirwatch_server.imports.trap import rows
from weirwatch_server.imports.trap.rows import YES_NO, Reading, name_of, optional, run_name
from weirwatch_server.imports.trap.visits import DATE, DAY, EFFORT, Visit, day_sample

MAX_NAMES: Final = 40
_UNMARKED: Final = ("0", "255")  # CAMP's release ids for "none" and "not applicable"
_NATURAL: Final = (
    dict.fromkeys(("natural", "natural origin", "wild", "unmarked", "n", "w"), True)
    | dict.fromkeys(("hatchery", "hatchery origin", "clipped", "h"), False)
    | dict.fromkeys(("unknown", "mixed", "not recorded", "not provided", "not yet assigned"))
    | dict.fromkeys(("not applicable", "not applicable (n/a)", "see comments"))
)
COLUMNS: Final = (
    replace(DATE, blank=True),
    Column(
        "count",
        "number",
        (
            "n",
            "catch",
            "unmarked",
            "number_caught",
            "total_catch",
            "num_fish_caught",
            "num_caught",
            "n_caught",
            "daily_catch",
        ),
        blank=True,
        minimum=0,
        maximum=rows.MAX_FISH,
    ),
    *(rows.VISIT, rows.SITE, rows.STREAM, rows.TRAP, rows.SPECIES, rows.ROW_ID, *EFFORT),
    *(rows.FLOW, rows.TURBIDITY, rows.LENGTH),
    optional("release_id"),
    optional("run", "final_run"),
    optional("capture_run", "at_capture_run", "fws_run"),
    optional("adipose_clipped", "ad_clip", choices=YES_NO),
    optional("life_stage", "stage"),
    optional("origin", "fish_origin", choices=_NATURAL),
    optional("interp", "interpolated", choices=YES_NO),
)
Catch = dict[Group, float]


def read_catch(
    reading: Reading, file: TableFile, visits: Sequence[Visit] | None
) -> tuple[list[Sample], list[Sample]]:
    """The samples that the catch table covers, and those of other seasons."""
    table = reading.table(file, COLUMNS, "catch")
    chosen = reading.at_site(table)
    undated = [at for at in chosen if table["date"][at] is None]
    if lost := [at for at in undated if table["count"][at]]:
        raise table.error(lost[0], "this catch has no date", "date")
    chosen = [at for at in chosen if table["date"][at] is not None]
    if not chosen:
        raise TableError(table.name, "it has no rows of catch")
    reading.note(table, chosen, "flow", "turbidity")
    guessed = [at for at in chosen if table["interp"][at]]
    reading.left_out(table, guessed, "that the programme filled in")
    chosen = [at for at in chosen if not table["interp"][at]]
    fish = _wanted_fish(reading, table, chosen)
    reading.note(table, [at for at in fish if table["count"][at]], "length")
    _run_at_capture(reading, table, fish)
    groups = _groups(table, fish)
    if visits is None:
        return _without_visits(reading, table, chosen, groups), []
    reading.left_out(table, [at for at in fish if table["count"][at] is None], "with no count")
    return _at_visits(reading, table, chosen, groups, visits)


def _wanted_fish(reading: Reading, table: Table, chosen: list[int]) -> list[int]:
    fish = reading.once(table, reading.of_species(table, chosen), "date", "count")
    if not fish:
        found = some(sorted(set(table["species"]) - {None}))
        raise TableError(table.name, f"it has no {reading.wanted.species}, only {found}")
    marks = {cell for cell in set(table["release_id"]) if recorded(cell)}
    marks = {cell for cell in marks if identifier(cell) not in _UNMARKED}
    fish = [at for at in fish if table["release_id"][at] not in marks]
    clipped = [at for at in fish if table["adipose_clipped"][at]]
    reading.left_out(table, clipped, "of fish with a clipped adipose fin")
    fish = [at for at in fish if not table["adipose_clipped"][at]]
    natural = table["origin"]
    if all(natural[at] is None for at in fish):
        return fish
    unsure = [at for at in fish if natural[at] is None and table["count"][at]]
    reading.left_out(table, unsure, "of fish whose origin is not known")
    return [at for at in fish if natural[at]]


def _run_at_capture(reading: Reading, table: Table, fish: list[int]) -> None:
    """In season, CAMP's final run is still blank, and the crew's own call stands for it."""
    runs, early = table["run"], table["capture_run"]
    known = {cell: bool(recorded(cell)) for cell in {*runs, *early}}
    filled = [at for at in fish if known[early[at]] and not known[runs[at]]]
    for at in filled:
        runs[at] = early[at]
    if filled and table.has("run"):
        final, first = (table.header[table.positions[name]] for name in ("run", "capture_run"))
        reading.warnings.append(
            f"{table.name}: {counted(len(filled), 'row')} with no {final} used {first}."
        )


def _groups(table: Table, fish: list[int]) -> dict[int, Group]:
    for column in ("run", "life_stage"):
        if len({table[column][at] for at in fish}) > MAX_NAMES:
            cause = f"{column} has over the limit of {MAX_NAMES} different values"
            raise TableError(table.name, cause)
    group = cache(lambda run, stage: Group(run_name(run), recorded(stage)))
    runs, stages, counts = table["run"], table["life_stage"], table["count"]
    return {at: group(runs[at], stages[at]) for at in fish if counts[at]}


def _without_visits(
    reading: Reading, table: Table, chosen: list[int], groups: dict[int, Group]
) -> list[Sample]:
    """A daily table: a date with a count was fished, and any other was not."""
    samples: dict[tuple[str, dt.datetime], Sample] = {}
    catches: dict[tuple[str, dt.datetime], Catch] = defaultdict(lambda: defaultdict(float))
    unfished = []
    # A day has a row for each fish, and its sample is worked out once.
    efforts = list(
        zip(
            table["date"],
            table["trap"],
            *(table[c.name] for c in EFFORT if table.has(c.name)),
            strict=True,
        )
    )
    known: dict[tuple[Any, ...], Sample | None] = {}
    counts = table["count"]
    for at in chosen:
        new = counts[at] is not None and efforts[at] not in known
        if new:
            known[efforts[at]] = day_sample(table, at)
        sample = None if counts[at] is None else known[efforts[at]]
        if sample is None:
            unfished += [at] * (at in groups)
            continue
        place = (sample.trap, sample.end)
        # The effort may be written on only one of a day's rows.
        if place not in samples or (new and any(table[c.name][at] for c in EFFORT[1:])):
            samples[place] = sample
        if at in groups:
            catches[place][groups[at]] += counts[at]
    reading.left_out(table, unfished, "with a catch on a day marked as not fished")
    unmeasured = () if table.has("length") else groups
    rows_alike = Counter(tuple(cells[at] for cells in table.cells) for at in unmeasured)
    if twice := rows_alike.total() - len(rows_alike):
        reading.warnings.append(
            f"{table.name}: {counted(twice, 'row')} the same as an earlier one, and added to it."
        )
    if not any(table.has(column.name) for column in EFFORT[:3]):
        days = {sample.end for sample in samples.values()}
        if days and (max(days) - min(days)).days >= len(days):
            zeros = "" if 0 in table["count"] else " It has no zero, so some may be empty days."
            reading.warnings.append(
                f"{table.name} does not say when the trap fished: days with no count are taken "
                f"as not fished, and filled in.{zeros}"
            )
    return [replace(sample, catch=dict(catches[place])) for place, sample in samples.items()]


def _at_visits(
    reading: Reading,
    table: Table,
    chosen: list[int],
    groups: dict[int, Group],
    visits: Sequence[Visit],
) -> tuple[list[Sample], list[Sample]]:
    by_id = {visit.id: at for at, visit in enumerate(visits) if visit.id}
    if len(by_id) < sum(bool(visit.id) for visit in visits):
        visits = list({visit.id or at: visit for at, visit in enumerate(visits)}.values())
        by_id = {visit.id: at for at, visit in enumerate(visits) if visit.id}
    by_day: dict[tuple[str, dt.date], int] = {}
    for at, visit in enumerate(visits):
        by_day[visit.sample.trap, visit.sample.end.date()] = at
        by_day["", visit.sample.end.date()] = at
    named = any(visit.sample.trap for visit in visits)
    catches: dict[int, Catch] = defaultdict(lambda: defaultdict(float))
    stray = []
    for at, group in groups.items():
        if by_id and table["visit"][at]:
            found = by_id.get(identifier(table["visit"][at]))
        else:
            found = by_day.get((name_of(table["trap"][at]) * named, table["date"][at].date()))
        if found is None:
            stray.append(at)
        else:
            catches[found][group] += table["count"][at]
    if stray and not catches:
        raise table.error(stray[0], "no catch matches a visit at which the trap was sampled")
    fish = counted(sum(table["count"][at] for at in stray), "fish", "fish")
    reading.left_out(table, stray, f"with {fish}, whose visit is absent or not to be used")
    first, last = _covered([table["date"][at].date() for at in chosen], visits)
    inside, outside = list[Sample](), list[Sample]()
    for at, visit in enumerate(visits):
        covered = at in catches or first <= visit.sample.end.date() <= last
        (inside if covered else outside).append(replace(visit.sample, catch=dict(catches[at])))
    return inside, outside


def _covered(dates: list[dt.date], visits: Sequence[Visit]) -> tuple[dt.date, dt.date]:
    """Visits may span more years than the catch. Empty days next to it are still of its season."""
    empty = {visit.sample.end.date() for visit in visits if visit.empty}
    empty -= {visit.sample.end.date() for visit in visits if not visit.empty}
    first, last = min(dates), max(dates)
    while first - DAY in empty:
        first -= DAY
    while last + DAY in empty:
        last += DAY
    return first, last
