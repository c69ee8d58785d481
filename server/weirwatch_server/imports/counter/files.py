"""Reads the files of one import together. A folder and an upload both come through here."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from pathlib import PurePath
from typing import Final

from weirwatch.domain import WORD_PATTERN
from weirwatch.errors import InputError
from weirwatch.localtime import find_zone
from weirwatch.species import wanted_species
from weirwatch.tables import MappingNeededError, TableFile, key
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import COUNT_TABLES, TABLE_COLUMNS
from weirwatch_server.imports.counter.counts.records import NoSuchSpeciesError
from weirwatch_server.imports.counter.export import add_about
from weirwatch_server.imports.counter.layouts import READING_ORDER, Layout, layout_for, recognise
from weirwatch_server.imports.counter.mapping import ColumnMapping
from weirwatch_server.imports.counter.overlapping_files import settle_files
from weirwatch_server.imports.counter.overlaps import Answer, Overlap
from weirwatch_server.imports.counter.understood import Understood, understood
from weirwatch_server.imports.counter.vaki import add_export

TABLE_SUFFIXES: Final = (
    *(".csv", ".tsv", ".txt", ".tab", ".rdb", ".json", ".xlsx", ".xlsm", ".xls", ".ods"),
)
COUNTS: Final = ("passages", *COUNT_TABLES)


@dataclass(frozen=True)
class ReadOptions:
    """What is known of an import besides its files.

    Attributes:
        species: The fish to total, by any name of the vocabulary.
        zone: The site's time zone, to which times with an offset are converted.
        start: The first day wanted. A day given twice outside these is left out, not refused.
        end: The last day wanted.
        table: Which table a lone file is, if its name and columns do not say.
        device: The device that the rows are from.
        leave_out: The names of files not to read.
        insist: The names of files to read, or to refuse, even beside a file named for their table.
        overlaps: By a file's name, what it is to the files before it that count the same days.
    """

    species: str = "chinook"
    zone: tzinfo | str | None = None
    start: date | None = None
    end: date | None = None
    table: str = ""
    device: str = ""
    leave_out: Sequence[str] = ()
    insist: Sequence[str] = ()
    overlaps: Mapping[str, Answer] = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    """The tables, and what was understood of each file, in the order that they were given."""

    tables: CounterTables
    files: list[Understood]
    overlaps: Sequence[Overlap] = ()  # files that count the same days


class FileError(InputError):
    """Says which of the files was at fault. `cause` is the reader's own refusal."""

    def __init__(self, file: str, cause: InputError) -> None:
        super().__init__(str(cause))
        self.file, self.cause, self.remedy = file, cause, cause.remedy


@contextmanager
def _blaming(file: TableFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FileError(file.name, error) from None


def named_table(name: str, *, exactly: bool) -> str:
    """The table that a file is named for: `Trials.csv` exactly, `trial_2024.xlsx` loosely."""
    stem = key(name.partition(".")[0])
    for table in READING_ORDER:
        one = table.removesuffix("es") if table == "breaches" else table.removesuffix("s")
        if stem in (table, one, f"{table}s") or (not exactly and stem.startswith(one)):
            return table
    return ""


def _named(files: Sequence[TableFile], options: ReadOptions) -> dict[str, str]:
    """The table of each file that is named for one. An exact name puts looser ones aside."""
    exact = {file.name: named_table(file.name, exactly=True) for file in files}
    for table in set(exact.values()) - {""}:
        twins = [name for name in exact if exact[name] == table and name not in options.insist]
        if len(twins) > 1:
            raise InputError(f"{' and '.join(twins[:5])} could each be {table}; keep one")
    loose = {file.name: named_table(file.name, exactly=False) for file in files}
    free = {name: table for name, table in loose.items() if table not in exact.values()}
    return {name: table for name in exact if (table := exact[name] or free.get(name, ""))}


def _layout(file: TableFile, options: ReadOptions, named: Mapping[str, str]) -> Layout:
    table = file.mapping.table or options.table or named.get(file.name, "")
    if not (file.mapping.table or options.table or named_table(file.name, exactly=True)):
        # "daily_flow.csv" is a gauge's file, whatever its name begins with.
        known = recognise(file, options.species)
        if known and not (known.gives in COUNTS and table in ("history", "redds")):
            return known
    return layout_for(file, table, options.species)


def _plan(
    files: Sequence[TableFile], options: ReadOptions, skipped: dict[str, str]
) -> list[tuple[TableFile, Layout]]:
    """The files to read, with passages and daily counts first. `skipped` gains the others."""
    named = _named(files, options)
    # Beside daily.csv, a copy or a summary under another name must not be added to it.
    given = {table for name, table in named.items() if named_table(name, exactly=True)}
    given |= set(COUNTS) if given & set(COUNTS) else set()
    plan, unknown = [], []
    for file in files:
        wanted = len(files) == 1 or file.name in (*named, *options.insist)
        wanted = wanted or bool(file.mapping.table or file.mapping.columns)
        try:
            layout = _layout(file, options, named)
        except InputError as error:
            if wanted:
                raise FileError(file.name, error) from None
            unknown.append(FileError(file.name, error))
            continue
        if wanted or layout.gives not in given or layout.name.endswith("gauge"):
            plan.append((file, layout))
        else:
            skipped[file.name] = "is not named for a counter table"
    if unknown and not any(layout.gives in COUNTS for _, layout in plan):
        raise unknown[0]  # it may be the only record of the counts
    for refusal in unknown:
        if not given and not isinstance(refusal.cause, MappingNeededError):
            raise refusal
        skipped[refusal.file] = "is not named for a counter table, and its layout is not known"
    return sorted(plan, key=lambda step: step[1].rank)


def _from_device(gathering: CounterTablesBuilder, device: str) -> None:
    for frames in gathering.sources.values():
        for table, frame in frames.items():
            if any(column.name == "device" for column in TABLE_COLUMNS[table]):
                frames[table] = frame.assign(device=device)


def _devices(gathering: CounterTablesBuilder) -> set[str]:
    frames = (frame for own in gathering.sources.values() for frame in own.values())
    return {name for f in frames if "device" in f for name in f["device"].dropna().unique()} - {""}


def read_files(
    files: Sequence[TableFile],
    options: ReadOptions | None = None,
    mappings: Mapping[str, ColumnMapping] | None = None,
) -> Reading:
    """Reads a counter's files, whole or not at all.

    Args:
        files: Every file of the folder or upload, with different names. Those that are not
            tables are left out.
        options: The species, the zone and the like.
        mappings: By a file's name, how it is laid out.

    Raises:
        FileError: One file is at fault. Its `cause` may be a question that a mapping answers.
        InputError: The files contradict each other.
    """
    options, mappings = options or ReadOptions(), mappings or {}
    if options.table and options.table not in TABLE_COLUMNS:
        raise InputError(f"there is no table {options.table!r}, only {', '.join(TABLE_COLUMNS)}")
    # A word stays as it is given: it may be one of a site's own, which its season goes by.
    plain = re.fullmatch(WORD_PATTERN, options.species)
    target = options.species if plain else wanted_species(options.species)
    options = replace(options, species=target, table=options.table * (len(files) == 1))
    zone = find_zone(options.zone) if isinstance(options.zone, str) else options.zone
    gathering = CounterTablesBuilder(target, zone, options.start, options.end)
    said, tables = dict[str, Understood](), []
    for file in files:
        path, chosen = PurePath(file.name), len(files) == 1 or file.name in options.insist
        if file.name in options.leave_out:
            said[file.name] = Understood(file.name, "left out")
        elif not chosen and path.suffix.lower() not in TABLE_SUFFIXES:
            said[file.name] = Understood(file.name, "not a table, and left out")
        elif not chosen and key(path.stem) == "about":
            with _blaming(file):
                add_about(gathering, file)
            said[file.name] = Understood(file.name, "about the tables", read=True)
        else:
            tables.append(file.mapped(mappings.get(file.name, ColumnMapping())))
    skipped, others = dict[str, str](), list[FileError]()
    plan = _plan(tables, options, skipped)
    for name, why in skipped.items():
        gathering.warnings.append(f"{name} {why}: not read")
        said[name] = Understood(name, f"{why.removeprefix('is ')}: not read")
    for file, layout in plan:
        gathering.begin(file.name)
        known = len(gathering.warnings)
        try:
            with _blaming(file):
                name, table = layout.add(gathering, file) or (layout.name, layout.table)
        except FileError as error:
            if not isinstance(error.cause, NoSuchSpeciesError):
                raise
            others.append(error)
            gathering.warnings.append(f"{error}: not read")
            said[file.name] = Understood(file.name, "of other species, and left out")
            continue
        if not gathering.sources[file.name]:
            gathering.warnings.append(
                f"{file.name} has no rows with values: nothing is taken from it"
            )
        name = f"mapped {file.mapping.table}" if file.mapping.table else name
        said[file.name] = understood(gathering, file, name, table, gathering.warnings[known:])
    if others and not any(gathering.frames(table) for table in ("passages", "daily", "periods")):
        raise others[0]
    if options.device:
        if len(named := _devices(gathering)) > 1:
            raise InputError(f"the rows are from several devices ({some(sorted(named))}), not one")
        _from_device(gathering, options.device)
    exports = [file.name for file, layout in plan if layout.add is add_export]
    overlaps = settle_files(gathering, options.overlaps, merged=exports)
    return Reading(gathering.tables(), [said[file.name] for file in files], overlaps)
