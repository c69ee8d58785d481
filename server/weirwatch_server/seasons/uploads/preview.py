"""What a person is shown of an upload before agreeing to import it."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, Final, Literal

import pandas as pd
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch.tables import TableError
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.counter import FileError, UnknownLayoutError
from weirwatch_server.report.formats import day, days
from weirwatch_server.seasons.device_names import device_labels
from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.models import Passage, Season

_SAMPLE_ROWS: Final = 8
_WHEN: Final = ("time", "date", "start")
# The readers' messages speak of command-line flags.
_FLAGS: Final = (
    (r"with --date-order .*?(?=, or write|$)", "by setting the order of dates"),
    (r"with --decimal point or --decimal comma", "by setting the decimal mark"),
    (r" with --(encoding|mapping)", ""),
)


class RowProblem(BaseModel):
    row: int | None
    column: str | None
    cause: str


class Sample(BaseModel):
    header: list[str]
    rows: list[list[str]]
    days: str


class Findings(BaseModel):
    version: Literal[1] = 1
    layouts: dict[str, str] = {}  # by file
    rows: dict[str, int] = {}  # by table
    known: dict[str, int] = {}  # rows that are already stored, and will not be stored again
    withdrawn: dict[str, int] = {}  # rows that somebody withdrew, and that stay out
    samples: dict[str, Sample] = {}
    warnings: list[str] = []  # they go with the estimate
    notes: list[str] = []  # for the preview alone
    error: str = ""
    file: str = ""  # the one at fault
    unknown_layout: bool = False
    problems: list[RowProblem] = []


def for_a_page(message: str) -> str:
    for pattern, words in _FLAGS:
        message = re.sub(pattern, words, message)
    return message


def refusal(error: InputError) -> Findings:
    cause = error.cause if isinstance(error, FileError) else error
    problems = cause.problems if isinstance(cause, TableError) else []
    return Findings(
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
    rows = frame[names].head(_SAMPLE_ROWS).itertuples(index=False)
    span = days_of(frame)
    return Sample(
        header=list(map(str, names)),
        rows=[[_cell(str(n), cell) for n, cell in zip(names, row, strict=True)] for row in rows],
        days=days(span[0], span[1]) if span else "",
    )


def _notes(db: Session, season: Season, tables: CounterTables) -> Iterator[str]:
    own, filled = Window.of(season.site, season.start, season.end), tables.filled()
    for table, frame in filled.items():
        column = next((name for name in _WHEN if name in frame), None)
        outside = len(frame) - len(own.within(frame, column)) if column else 0
        if outside and table not in ("history", "watched"):
            yield (
                f"{table}: {counted(outside, 'row')} of {len(frame):,} dated outside this "
                f"season, which runs from {day(season.start)} to {day(season.end)}."
            )
    known = set(device_labels(db, season.site_id).values())
    counting = {*tables.passages["device"].unique(), *tables.daily["device"].unique()}
    named = {
        name for frame in filled.values() if "device" in frame for name in frame["device"].unique()
    }
    if unknown := named - known - counting - {""}:
        yield f"No device of this site is named {some(sorted(unknown))}."
    if (span := days_of(tables.passages, tables.daily)) and (new := counting - known):
        there = select(Passage.id).where(Window.of(season.site, *span).holds(Passage, Passage.time))
        if db.scalar(there.limit(1)):
            yield (
                f"Stations have also reported fish on these days. Rows from "
                f"{some(sorted(name or 'an unnamed device' for name in new))} are taken as a "
                f"further device. If they are from {some(sorted(known))}, name that device below."
            )


def findings_of(
    db: Session, season: Season, tables: CounterTables, layouts: dict[str, str]
) -> Findings:
    filled = tables.filled()
    return Findings(
        layouts=layouts,
        rows={table: len(frame) for table, frame in filled.items()},
        samples={table: _sample(table, frame) for table, frame in filled.items()},
        warnings=[for_a_page(warning) for warning in tables.warnings],
        notes=list(_notes(db, season, tables)),
    )
