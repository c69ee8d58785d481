"""What a person is shown of an upload before agreeing to import it."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, Final

import pandas as pd
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch.tables import MappingNeededError, TableError
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.counter import ColumnMapping, FileError, Reading, UnknownLayoutError
from weirwatch_server.imports.counter.overlaps import Record
from weirwatch_server.report.formats import day, days
from weirwatch_server.seasons.device_names import device_labels
from weirwatch_server.seasons.evidence.kinds import DATED_IN_SEASON
from weirwatch_server.seasons.frames import Window
from weirwatch_server.seasons.uploads.findings import (
    Counted,
    FileRead,
    Findings,
    Offered,
    RowProblem,
    Sample,
)
from weirwatch_server.seasons.uploads.stored_overlap import stored_beside, stored_overlap
from weirwatch_server.store.models import Season

_SAMPLE_ROWS: Final = 8
_WHEN: Final = ("time", "date", "start")
# The readers' messages speak of command-line flags.
_FLAGS: Final = (
    (r"with --date-order .*?(?=, or write|$)", "by setting the order of dates"),
    (r"with --decimal point or --decimal comma", "by setting the decimal mark"),
    (r"; (name the site's with --zone|--zone gives .*)", ""),
    (r" with --(encoding|mapping)", ""),
)


def for_a_page(message: str) -> str:
    for pattern, words in _FLAGS:
        message = re.sub(pattern, words, message)
    return message


def refusal(error: InputError) -> Findings:
    cause = error.cause if isinstance(error, FileError) else error
    problems = cause.problems if isinstance(cause, TableError) else []
    asked = cause if isinstance(cause, MappingNeededError) else None
    choices = asked.choices if asked else []
    return Findings(
        draft=asked and ColumnMapping.model_validate(asked.draft.model_dump()),
        choices=[Offered(label=one.label, changes=dict(one.changes)) for one in choices],
        error=for_a_page(str(error)),
        file=error.file if isinstance(error, FileError) else "",
        unknown_layout=isinstance(cause, UnknownLayoutError),
        problems=[
            RowProblem(row=problem.row, column=problem.column, cause=for_a_page(problem.cause))
            for problem in problems
            if problem.row
        ],
    )


def days_of(*frames: pd.DataFrame) -> tuple[date, date] | None:
    times = [f[name] for f in frames for name in (*_WHEN, "end") if name in f and len(f)]
    if not times:
        return None
    return min(t.min() for t in times).date(), max(t.max() for t in times).date()


def _cell(name: str, value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return day(value) + ("" if name == "date" else f", {value:%H:%M}")
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{round(value, 3):.10g}"
    return "" if value is None else str(plain(value))


def _sample(table: str, frame: pd.DataFrame) -> Sample:
    """Dates are spelled out, so that a day taken for a month is seen."""
    usual = {name: default for name, (_, default) in SCHEMA[table].items()}
    names = [n for n in frame if (frame[n].notna() & (frame[n] != usual.get(str(n)))).any()]
    # The ids that a reader makes up for a log's fish tell a person nothing.
    names = [n for n in names if n not in ("id", "passage_id") or len(frame[n].iloc[0]) <= 20]
    rows = frame[names].head(_SAMPLE_ROWS).itertuples(index=False)
    span = days_of(frame)
    return Sample(
        header=list(map(str, names)),
        rows=[[_cell(str(n), cell) for n, cell in zip(names, row, strict=True)] for row in rows],
        days=days(span[0], span[1]) if span else "",
    )


def _notes(
    db: Session, season: Season, tables: CounterTables, new: Record, stored: Record
) -> Iterator[str]:
    own, filled = Window.of(season.site, season.start, season.end), tables.filled()
    for table, frame in filled.items():
        column = next((name for name in _WHEN if name in frame), None)
        outside = len(frame) - len(own.within(frame, column)) if column else 0
        if outside and table not in ("history", "watched"):
            yield (
                f"{table.capitalize()}: {counted(outside, 'row')} of {len(frame):,} dated outside "
                f"this season, which runs from {day(season.start)} to {day(season.end)}."
            )
    known = set(device_labels(db, season.site_id).values())
    named = {
        name for frame in filled.values() if "device" in frame for name in frame["device"].unique()
    }
    if unknown := named - known - new.devices - {""}:
        yield f"No device of this site is named {some(sorted(unknown))}."
    if stored.devices and (further := new.devices - stored.devices) and not tables.devices.size:
        yield (
            f"The site's other counts are from {_devices(stored.devices)}, and these are from "
            f"{_devices(further)}. If it is the same device, name that device below."
        )


def _devices(names: set[str]) -> str:
    return some(sorted(name or "an unnamed device" for name in names))


def far_outside(season: Season, tables: CounterTables) -> dict[str, "pd.Series[bool]"]:
    """The rows of the season's own evidence whose dates are far from it, as by a mistyped year."""
    around, found = Window.around(season), {}
    for table in DATED_IN_SEASON:
        frame = getattr(tables, table)
        far = pd.Series(~frame.index.isin(around.within(frame, "date").index), frame.index)
        if far.any():
            found[table] = far
    return found


def _counted(season: Season, new: Record, stored: Record) -> Counted | None:
    if not len(new.days):
        return None
    # Of devices that see the same fish, the one that saw more.
    ladders = dict(new.tables.devices[["device", "ladder"]].to_numpy().tolist())
    ladder = new.days["device"].map(lambda name: ladders.get(name) or name)
    days = new.days.groupby(["day", ladder])[["seen", "fish"]].max().groupby("day").sum()
    own = days.loc[pd.Timestamp(season.start) : pd.Timestamp(season.end)]
    before = stored.days.groupby("day")["fish"].sum()
    days_of_each = days["fish"], before[before.index.isin(days.index)]
    fish, earlier = (
        dict(zip(pd.DatetimeIndex(s.index).date, s.round(1), strict=True)) for s in days_of_each
    )
    return Counted(days=fish, seen=own["seen"].sum(), total=own["fish"].sum(), stored=earlier)


def findings_of(db: Session, season: Season, name: str, reading: Reading) -> Findings:
    """All that the preview shows, but for the rows that are stored already."""
    tables, filled = reading.tables, reading.tables.filled()
    new = Record.of(name, tables, season.species)
    stored = stored_beside(db, season, new)
    return Findings(
        layouts={one.file: one.layout for one in reading.files},
        files=[FileRead.model_validate(one) for one in reading.files],
        rows={table: len(frame) for table, frame in filled.items()},
        outside={table: int(far.sum()) for table, far in far_outside(season, tables).items()},
        samples={table: _sample(table, frame) for table, frame in filled.items()},
        counted=_counted(season, new, stored),
        overlaps=list(reading.overlaps),
        stored=stored_overlap(stored, new, season.species),
        warnings=[for_a_page(warning) for warning in tables.warnings],
        notes=list(_notes(db, season, tables, new, stored)),
    )
