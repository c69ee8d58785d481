"""A season's evidence from a folder of tables, or from one file and others beside it."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Final

from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableFile, key
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.export import add_about
from weirwatch_server.imports.counter.layouts import (
    READING_ORDER,
    add_file,
    recognise,
    site_zone,
)
from weirwatch_server.imports.counter.mapping import ColumnMapping

TABLE_SUFFIXES: Final = (".csv", ".tsv", ".txt", ".tab", ".rdb", ".xlsx", ".xlsm", ".xls", ".ods")
MAX_FILES: Final = 2_000
_COUNTS: Final = ("passages", "daily", "periods")


def read_counter(
    path: Path | str,
    spelling: Spelling | None = None,
    *,
    species: str = "chinook",
    mapping: ColumnMapping | Path | None = None,
    zone: tzinfo | str | None = None,
    extra: Sequence[Path] = (),
) -> CounterTables:
    """`path` is a folder, or one file of a known or mapped layout. `extra` adds other files."""
    path, spelling = Path(path), spelling or Spelling()
    if path.suffix.lower() == ".zip" and not path.is_dir():
        raise InputError(f"{path.name}: unzip it, and give the folder of tables")
    if isinstance(mapping, Path):
        mapping = ColumnMapping.load(mapping)
    gathering = CounterTablesBuilder(species, site_zone(zone))
    others = [TableFile(other, spelling) for other in extra]
    if path.is_dir():
        files = [*_in_folder(gathering, path, spelling, mapping)]
    else:
        files = [(TableFile(path, spelling), named_table(path, exactly=True))]
    files += [(file, named_table(Path(file.path), exactly=True)) for file in others]
    mapped = [file for file, _ in files if mapping and mapping.fits(file)]
    if mapping and not mapped:
        mapping.read(files[0][0])  # which says what is missing
    for file, table in sorted(files, key=lambda pair: reading_rank(pair[0], pair[1], species)):
        add_file(gathering, file, table, mapping if file in mapped else None)
    tables = gathering.tables()
    if not gathering.frames.keys() & {*_COUNTS, "watched"}:
        raise InputError(
            f"{path.name or path}: it has no rows of counts; "
            "passages (id, time, direction), daily (date, count) or periods (start, minutes, "
            "count) are needed"
        )
    return tables


def reading_rank(file: TableFile, table: str | None, species: str) -> int:
    layout = None if table else recognise(file, species)
    gives = table or (layout.gives if layout else "passages")
    return READING_ORDER.index(gives) if gives in READING_ORDER else 0  # reading refuses it


def named_table(path: Path, *, exactly: bool) -> str | None:
    """The table that a file is named for: `Trials.csv` exactly, `trial_2024.xlsx` loosely."""
    stem = key(path.name.partition(".")[0])
    for name in READING_ORDER:
        one = name.removesuffix("es") if name == "breaches" else name.removesuffix("s")
        if stem in (name, one, f"{name}s") or (not exactly and stem.startswith(one)):
            return name
    return None


def _in_folder(
    gathering: CounterTablesBuilder, folder: Path, spelling: Spelling, mapping: ColumnMapping | None
) -> Iterator[tuple[TableFile, str | None]]:
    paths = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in TABLE_SUFFIXES and not path.name.startswith((".", "~$"))
    )
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder}: it is over the limit of {MAX_FILES:,} table files")
    named = _named_files(folder, paths)
    yield from ((TableFile(path, spelling), table) for path, table in named.items())
    given = set(named.values()) | (set(_COUNTS) if set(named.values()) & set(_COUNTS) else set())
    for file in (TableFile(path, spelling) for path in paths if path not in named):
        if key(Path(file.path).stem) == "about":
            add_about(gathering, file)
        elif _belongs(file, gathering.species, given, mapping):
            yield file, None
        else:
            gathering.warnings.append(f"{file.name} is not named for a counter table: not read")


def _named_files(folder: Path, paths: list[Path]) -> dict[Path, str]:
    named: dict[Path, str] = {}
    for table in READING_ORDER:
        exact = [path for path in paths if named_table(path, exactly=True) == table]
        found = exact or [path for path in paths if named_table(path, exactly=False) == table]
        if len(found) > 1:
            names = " and ".join(path.name for path in found[:5])
            raise InputError(f"{folder.name or folder}: {names} could each be {table}; keep one")
        named |= dict.fromkeys(found, table)
    return named


def _belongs(file: TableFile, species: str, given: set[str], mapping: ColumnMapping | None) -> bool:
    """Whether a file of some other name holds what no named file does."""
    try:
        if mapping and mapping.fits(file):
            return True
        layout = recognise(file, species)
    except InputError:
        if given:
            return False
        raise  # it may be the only record of the counts
    return layout is not None and (layout.gives not in given or layout.name.endswith("gauge"))
