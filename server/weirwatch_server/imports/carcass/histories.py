"""escapeMR's layout: histories, chops, covariates, intervals and the subsampling schedule."""

from collections import Counter, defaultdict, deque
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weirwatch.tables import Column, Problem, Table, TableError, TableFile, key, read_table
from weirwatch.tables.columns import tidy
from weirwatch_server.estimate.carcass.records import covariates_of
from weirwatch_server.estimate.carcass.survey import Doubt, Specimen, Survey, check_size
from weirwatch_server.estimate.wording import counted
from weirwatch_server.imports.carcass import periods, specimens
from weirwatch_server.imports.field_words import identifier, read_numbers, recorded

_CELL = Column("history", "integer", blank=True, minimum=0, maximum=2)
_CHOPS = Column("chops", "integer", ("count", "n"), blank=True, minimum=0, maximum=10**7)
_INTERVAL = Column("intervals", "number", ("length", "span"), minimum=0.001, maximum=1_000)
_EVERY = Column("subsampling", "number", ("every", "rate"), minimum=1, maximum=1_000)


def read_survey(
    histories: TableFile,
    chops: TableFile | None = None,
    covariates: TableFile | None = None,
    intervals: TableFile | None = None,
    subsampling: TableFile | None = None,
    period_table: TableFile | None = None,
) -> Survey:
    table, names = _read_histories(histories)
    cells = _cells(table, names)
    tag_at = _tag_position(table, min(table.positions.values()))
    histories.asked.add("tag")
    for heading in histories.mapping.headings_of("tag"):
        if (tag_at := table.find(heading)) is None:
            raise TableError(table.name, f"no column {heading}")
    tags = [] if tag_at is None else _tags(table, tag_at)
    warnings = [*table.warnings, *periods.header_warnings(table, names)]
    doubts = [
        Doubt(tag, f"has {times} histories; each is taken as a carcass")
        for tag, times in Counter(tags).items()
        if tag and times > 1
    ]
    if covariates:
        tag_name = "tag" if tag_at is None else table.header[tag_at]
        fish, others = _joined(covariates, tags, tag_name, len(table), doubts, warnings)
    else:
        fish, others = _beside(histories, table, names, tag_at, warnings)
    counts = [0] * len(names)
    if chops:
        counts = periods.read_by_period(chops, _CHOPS, len(names), warnings)
    else:
        warnings.append(
            "There is no chops table, so every carcass is taken to be in the histories."
        )
    survey = Survey(
        histories=cells,
        chops=np.array(counts, dtype=int),
        tags=[
            tag or f"row {line}"
            for tag, line in zip(tags or [""] * len(table), table.lines, strict=True)
        ],
        covariates=others | covariates_of(fish),
        dates=periods.period_dates(names),
        specimens=[one for one, history in zip(fish, cells, strict=True) if history.any()],
        doubts=doubts,
        warnings=warnings,
    )
    return with_schedule(survey, intervals, subsampling, period_table)


def with_schedule(
    survey: Survey,
    intervals: TableFile | None = None,
    subsampling: TableFile | None = None,
    period_table: TableFile | None = None,
) -> Survey:
    warnings, count = list(survey.warnings), survey.periods
    changes: dict[str, Any] = {}
    if intervals:
        changes["intervals"] = periods.read_by_period(intervals, _INTERVAL, count - 1, warnings)
    if subsampling:
        changes["subsampling"] = periods.read_by_period(subsampling, _EVERY, count, warnings)
    if period_table:
        dates, changes["period_covariates"] = periods.read_period_table(
            period_table, count, warnings
        )
        changes["dates"] = dates or survey.dates
    return replace(survey, warnings=warnings, **changes)


def _tags(table: Table, position: int) -> list[str]:
    errors = table.warn_of_errors(position, set(table.cells[position]))
    return ["" if cell in errors else identifier(tidy(cell)) for cell in table.cells[position]]


def _read_histories(file: TableFile) -> tuple[Table, list[str]]:
    found = periods.read_wide(file, _CELL)
    if found is None:
        cause = "no row names the survey periods, as in tag,1,2,3"
        raise TableError(file.name, f"{cause}; a row for each sighting is read as field records")
    table, names = found
    if not len(table):
        raise TableError(table.name, "it holds no history below its header")
    check_size(len(table), len(names))
    return table, names


def _cells(table: Table, names: list[str]) -> NDArray[np.int8]:
    cells = np.array([table[name] for name in names], dtype=float).T
    blank = np.isnan(cells)
    # A sheet may leave every unseen period empty. Beside zeros, a blank is a value that was lost.
    if blank.any() and (cells == 0).any():
        problems: list[Problem] = [
            table.problem(row, "the value is missing; write 0, 1 or 2", names[column])
            for row, column in np.argwhere(blank)[:100]
        ]
        raise TableError(table.name, problems)
    return np.asarray(np.nan_to_num(cells), dtype=np.int8)


def _tag_position(table: Table, first_period: int) -> int | None:
    """The column named as tags are, or else the named one that comes before the periods."""
    keys = {position: key(name) for position, name in table.unread.items()}
    known = [key(name) for name in ("tag", *specimens.TAG_NAMES)]
    described = {key(name) for c in specimens.COLUMNS for name in (c.name, *c.aliases)}
    found = [at for at, name in keys.items() if name in known]
    found += [at for at, name in keys.items() if "tag" in name or name in ("id", "carcassid")]
    found += [at for at, name in keys.items() if at < first_period and name not in {"", *described}]
    return found[0] if found else None


def _beside(
    file: TableFile, table: Table, names: list[str], tag_at: int | None, warnings: list[str]
) -> tuple[list[Specimen], dict[str, list[Any]]]:
    """Covariates that are in the history table itself."""
    if not table.unread.keys() - {tag_at}:
        return [Specimen()] * len(table), {}
    again = read_table(file, [*(Column(name, blank=True) for name in names), *specimens.COLUMNS])
    return specimens.read_specimens(again, warnings), _other_covariates(again, tag_at)


def _joined(
    file: TableFile,
    tags: list[str],
    tag_name: str,
    count: int,
    doubts: list[Doubt],
    warnings: list[str],
) -> tuple[list[Specimen], dict[str, list[Any]]]:
    """Covariates in the order of the histories. The two files are often sorted differently."""
    tag = Column("tag", aliases=(tag_name, *specimens.TAG_NAMES, "id"), required=False)
    table = read_table(file, [tag, *specimens.COLUMNS])
    warnings += table.warnings
    tag_at = table.positions.get("tag", _tag_position(table, min(table.positions.values())))
    fish, others = specimens.read_specimens(table, warnings), _other_covariates(table, tag_at)
    if tag_at is None or not tags:
        if len(table) != count:
            cause = (
                f"it has {len(table):,} rows for {count:,} histories, and no tags to match them by"
            )
            raise TableError(table.name, cause)
        warnings.append(f"{table.name}: with no tags to go by, rows were matched in order.")
        return fish, others
    rows = _match(tags, [identifier(tidy(cell)) for cell in table.cells[tag_at]], doubts)
    if 2 * rows.count(None) > count:
        cause = f"{rows.count(None):,} of the {count:,} tags in the histories are not in it"
        raise TableError(table.name, f"{cause}; are the two files of one survey?")
    if lacking := rows.count(None):
        warnings.append(f"{table.name} has no row for {counted(lacking, 'tag')}.")
    return [Specimen() if at is None else fish[at] for at in rows], {
        name: [None if at is None else values[at] for at in rows] for name, values in others.items()
    }


def _match(tags: list[str], described: list[str], doubts: list[Doubt]) -> list[int | None]:
    waiting: dict[str, deque[int]] = defaultdict(deque)
    for at, tag in enumerate(described):
        waiting[tag].append(at)
    taken: dict[str, int] = {}
    rows = []
    for tag in tags:
        if tag and waiting[tag]:
            taken[tag] = waiting[tag].popleft()
        rows.append(taken.get(tag))
        if tag not in taken:
            doubts.append(Doubt(tag, "has no row of covariates"))
    for tag in (tag for tag, left in waiting.items() if left):
        cause = "has a spare row of covariates" if tag in taken else "has covariates but no history"
        doubts.append(Doubt(tag, cause))
    return rows


def _other_covariates(table: Table, tag_at: int | None) -> dict[str, list[Any]]:
    """A column is a measurement if it holds only numbers, and otherwise a category."""
    found: dict[str, list[Any]] = {}
    for position, header in table.unread.items():
        name = "_".join(header.casefold().split())
        if position == tag_at or not key(name) or name == "time":
            continue
        written = table.cells[position]
        try:
            read_numbers(table, position, Column(name, "number", required=False))
            found[name] = table[name]
        except TableError:
            words = {cell: recorded(tidy(cell)) for cell in set(written)}
            found[name] = [words[cell] for cell in written]
    return found
