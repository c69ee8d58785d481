"""A season's evidence from a folder of tables, or from one file and others beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path
from typing import Any, Final

from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableFile
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.imports.counter.files import (
    COUNTS,
    TABLE_SUFFIXES,
    FileError,
    Reading,
    ReadOptions,
    named_table,
    read_files,
)
from weirwatch_server.imports.counter.layouts import recognise
from weirwatch_server.imports.counter.mapping import ColumnMapping

MAX_FILES: Final = 5_000


@dataclass(frozen=True)
class Imported:
    layout: str
    tables: CounterTables

    @property
    def names(self) -> list[str]:
        return list(self.tables.filled())


def _read(
    files: Sequence[TableFile], options: ReadOptions, mappings: Mapping[str, ColumnMapping]
) -> Reading:
    try:
        return read_files(files, options, mappings)
    except FileError as error:
        raise error.cause from None


def import_file(
    file: TableFile,
    *,
    table: str | None = None,
    species: str = "chinook",
    mapping: ColumnMapping | None = None,
    zone: tzinfo | str | None = None,
) -> Imported:
    """One file of any known or mapped layout, whole or not at all."""
    mapping = mapping or ColumnMapping.model_validate(file.mapping.model_dump())
    reading = _read([file], ReadOptions(species, zone, table=table or ""), {file.name: mapping})
    return Imported(reading.files[0].layout, reading.tables)


def _in_folder(folder: Path) -> list[Path]:
    paths = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in TABLE_SUFFIXES and not path.name.startswith((".", "~$"))
    )
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder}: it is over the limit of {MAX_FILES:,} table files")
    return paths


def _with_own_names(paths: Sequence[Path], spelling: Spelling) -> list[TableFile]:
    """A second file of one name, from another folder, is told apart by a number."""
    files: dict[str, TableFile] = {}
    for path in dict.fromkeys(paths):
        file = TableFile(path, spelling)
        if file.name in files:
            file = TableFile(f"{path.stem}.{len(files) + 1}{path.suffix}", spelling, file.read())
        files[file.name] = file
    return list(files.values())


def _is_for(mapping: ColumnMapping, file: TableFile, species: str) -> bool:
    """A file that is plainly another table is not taken by a mapping that merely fits it."""
    named = named_table(file.name, exactly=True)
    wanted = COUNTS if mapping.table in ("", "half_hours", *COUNTS) else (mapping.table,)
    try:
        if not mapping.fits(file) or (named and named not in wanted):
            return False
        layout = recognise(file.mapped(mapping), species)
    except InputError:
        return False
    return bool(named or mapping.columns or layout is None or layout.gives in wanted)


def _assigned(
    mappings: Sequence[ColumnMapping], files: Sequence[TableFile], species: str
) -> dict[str, ColumnMapping]:
    found: dict[str, ColumnMapping] = {}
    for mapping in sorted(mappings, key=lambda mapping: not mapping.table):
        free = [file for file in files if file.name not in found]
        fitting = [file for file in free if len(files) == 1 or _is_for(mapping, file, species)]
        # A mapping that fits no file goes to the likeliest, whose refusal says what is missing.
        unknown = (
            file for file in free if named_table(file.name, exactly=True) in ("", mapping.table)
        )
        for file in fitting or [*unknown, *free][:1]:
            found[file.name] = mapping
    return found


def read_counter(
    path: Path | str,
    spelling: Spelling | None = None,
    *,
    species: str = "chinook",
    mapping: ColumnMapping | Path | None = None,
    zone: tzinfo | str | None = None,
    extra: Sequence[Path] = (),
    start: date | None = None,
    end: date | None = None,
    answers: Mapping[str, Any] | None = None,
    history: Path | None = None,
) -> CounterTables:
    """Reads a season's files as an upload of them would be read.

    Args:
        path: A folder, or one file of a known or mapped layout.
        spelling: The order of dates, the decimal mark and the encoding, where files leave doubt.
        species: The fish to total.
        mapping: How the files that it fits are laid out, or a TOML file that says so.
        zone: The site's time zone, to which times with an offset are converted.
        extra: Further files, such as trials or a gauge's.
        start: The first day wanted. A day given twice outside these is left out, not refused.
        end: The last day wanted.
        answers: Further fields of a mapping for the counts, such as `{"sheet": "2024"}`.
        history: The daily counts of other seasons, such as a table of days by years.

    Raises:
        InputError: With the file, the row and the cause.
    """
    path, spelling = Path(path), spelling or Spelling()
    if path.suffix.lower() == ".zip" and not path.is_dir():
        raise InputError(f"{path.name}: unzip it, and give the folder of tables")
    own = _in_folder(path) if path.is_dir() else [path]
    if isinstance(mapping, Path):
        own = [one for one in own if one.resolve() != mapping.resolve()]
        mappings = ColumnMapping.load_all(mapping)
    else:
        mappings = [mapping] if mapping else []
    if answers:
        counts = [one for one in mappings if one.table in ("", "half_hours", *COUNTS)]
        others = [one for one in mappings if one not in counts]
        mappings = others + [one.changed(answers) for one in counts or [ColumnMapping()]]
    apart = [*extra, *filter(None, [history])]
    own = [one for one in own if one.resolve() not in [other.resolve() for other in apart]]
    files = _with_own_names([*own, *apart], spelling)
    asked = [file.name for file in files[len(own) if path.is_dir() else 0 :]]
    past = [one for one in mappings if one.table == "history"] if history else []
    rest = [one for one in mappings if one not in past]
    assigned = _assigned(rest, files[:-1] if history else files, species)
    if history:
        assigned[files[-1].name] = past[0] if past else ColumnMapping(table="history")
    tables = _read(files, ReadOptions(species, zone, start, end, insist=asked), assigned).tables
    if not tables.filled().keys() & {"passages", "daily", "periods", "watched"}:
        raise InputError(
            f"{path.name or path}: it has no rows of counts; "
            "passages (id, time, direction), daily (date, count) or periods (start, minutes, "
            "count) are needed"
        )
    return tables
