"""Trap visits: when each trap fished, and with what cone."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final

from weirwatch.tables import Column, Table, TableFile, key
from weirwatch_server.estimate.trap import Sample
from weirwatch_server.estimate.wording import counted
from weirwatch_server.imports.field_words import identifier
from weirwatch_server.imports.trap import rows
from weirwatch_server.imports.trap.rows import YES_NO, Reading, local, name_of, optional

DAY: Final = dt.timedelta(days=1)
LONGEST_SAMPLE_DAYS: Final = 7
DATE: Final = Column(
    "date",
    "time",
    (
        "visit_time",
        "sample_date",
        "visit_date",
        "catch_date",
        "trap_visit_time_end",
        "trap_stop_date",
    ),
)
EFFORT: Final = (
    optional("fished", "trap_fishing", choices=YES_NO),
    optional("hours", "hours_fished", kind="number", minimum=0, maximum=24 * LONGEST_SAMPLE_DAYS),
    optional("effort", "operating_fraction", "fraction", kind="number", minimum=0, maximum=1),
    *rows.CONE,
)
COLUMNS: Final = (
    *(DATE, rows.VISIT, rows.SITE, rows.STREAM, rows.TRAP, rows.FLOW, rows.TURBIDITY, *EFFORT),
    optional("sample_time", "time", "trap_stop_time", kind="clock"),
    optional("start", "trap_start_date", "trap_visit_time_start", kind="time"),
    optional("start_time", "trap_start_time", kind="clock"),
    optional("visit_type"),
    optional("trap_status_at_end"),
    optional("fish_processed"),
    optional("include_catch", "include", choices=YES_NO),
    optional("trap_functioning", "gear_condition", "trap_condition"),
    optional("partial_sample", choices=YES_NO),
)
_EMPTY, _LEFT_IN = ("nofishwerecaught", "nofishcaught"), "nocatchdatafishleftinlivebox"


@dataclass(frozen=True)
class Visit:
    id: str | None
    sample: Sample
    empty: bool  # the crew said that there was no fish


def day_sample(table: Table, at: int) -> Sample | None:
    """A row as one day's fishing with no catch yet, or None if it says that the trap was out."""
    hours, effort = table["hours"][at], table["effort"][at]
    if table["fished"][at] is False or 0 in (hours, effort):
        return None
    nights = max(1, round((hours or 24) / 24))
    fraction = effort or (1.0 if hours is None or hours >= 22 else hours / 24)
    trap, cone = name_of(table["trap"][at]), rows.cone_of(table, at) or 1.0
    sample = Sample.of_day(table["date"][at].date(), {}, trap, cone, fraction)
    return replace(sample, start=sample.end - nights * DAY)


def _moment(table: Table, at: int, day: str, clock: str) -> dt.datetime | None:
    moment, since = table[day][at], table[clock][at]
    if moment is None or since is None:
        return moment and local(moment)
    return dt.datetime.combine(moment.date(), dt.time()) + min(since, DAY - dt.timedelta(seconds=1))


def _said(table: Table, at: int, column: str) -> str:
    return key(table[column][at] or "")


def _is_sample(table: Table, at: int) -> bool:
    if table["include_catch"][at] is False:
        return False
    if table.has("fish_processed"):
        return _said(table, at, "fish_processed") in ("processedfish", *_EMPTY, "yes", "true")
    return not _said(table, at, "visit_type").startswith(("start", "driveby", "service"))


def _leaves_box(table: Table, at: int) -> bool:
    """Whether the catch stayed in the live box, to be counted at a later visit."""
    kind, fish = _said(table, at, "visit_type"), _said(table, at, "fish_processed")
    passing = kind.startswith(("driveby", "service")) or fish == _LEFT_IN
    out = _said(table, at, "trap_functioning") == "trapnotinservice"
    return passing and not out and not _is_sample(table, at)


def _ends(table: Table, at: int) -> bool:
    return any(_said(table, at, c).startswith("end") for c in ("visit_type", "trap_status_at_end"))


def _faulty(table: Table, at: int) -> bool:
    state = _said(table, at, "trap_functioning")
    words = ("stopped", "notnormal", "notrotating", "notfunctioning", "block")
    return bool(table["partial_sample"][at]) or any(word in state for word in words)


def read_visits(reading: Reading, file: TableFile) -> list[Visit]:
    """The visits at which a catch was counted."""
    table = reading.table(file, COLUMNS, "visits")
    chosen = reading.at_site(table)
    reading.note(table, chosen, "flow", "turbidity")
    ends = {at: _moment(table, at, "date", "sample_time") or dt.datetime.min for at in chosen}
    by_trap = defaultdict(list)
    for at in sorted(chosen, key=ends.__getitem__):
        by_trap[name_of(table["trap"][at])].append(at)
    # Only a table that logs its stops shows, by saying nothing, that a trap was left fishing.
    logs_stops = any(
        _ends(table, before) and ends[after] - ends[before] < 30 * DAY
        for visits in by_trap.values()
        for before, after in pairwise(visits)
    )
    found, unsure = [], 0
    for visits in by_trap.values():
        since, left_in = None, False
        for at in visits:
            if _leaves_box(table, at):
                left_in = True
                continue
            if _is_sample(table, at) and (sample := day_sample(table, at)):
                stated = _moment(table, at, "start", "start_time")
                stated = None if left_in or not stated or stated >= ends[at] else stated
                start = max(filter(None, (since, stated)), default=None)
                nights = (ends[at].date() - start.date()).days if start else 1
                if nights > (LONGEST_SAMPLE_DAYS if stated or logs_stops or left_in else 1):
                    start, unsure = None, unsure + (nights <= LONGEST_SAMPLE_DAYS)
                if table["hours"][at] is None and table["effort"][at] is None:
                    sample = replace(sample, start=start or ends[at] - DAY, end=ends[at])
                visit = table["visit"][at] and identifier(table["visit"][at])
                empty = _said(table, at, "fish_processed") in _EMPTY
                found.append(Visit(visit, replace(sample, faulty=_faulty(table, at)), empty))
            ended = _ends(table, at)
            since, left_in = None if ended else ends[at], False
    if unsure:
        reading.warnings.append(
            f"{table.name}: {counted(unsure, 'visit')} came after days with none, which are taken "
            "as not fished. If the trap was left fishing, give trap_start_date."
        )
    return found
