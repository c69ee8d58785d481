"""Fish marked in sampled sonar files, as ARISFish's exports are when merged into one table."""

import re
from dataclasses import replace
from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch.domain import UNIDENTIFIED
from weirwatch.tables import Column, Table, TableError, TableFile, has_columns, key
from weirwatch.tables.columns import MISSING, tidy
from weirwatch.tables.reader import convert, headers, read_cells
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import LOGGED_DIRECTIONS
from weirwatch_server.imports.counter.counts.fish_log import MAX_FISH, add_fish
from weirwatch_server.imports.counter.counts.periods import minutes_between
from weirwatch_server.imports.counter.own_columns import own_positions, own_values

COLUMNS: Final = [
    Column("date", "date", blank=True),
    Column("start", "clock", ["start_time", "file_start"], blank=True),
    Column("direction", aliases=["dir"], choices=LOGGED_DIRECTIONS, blank=True),
    Column("end", "clock", ["end_time", "file_end"], required=False),
    Column("minutes", "number", ["duration"], required=False),
    Column("time", "clock", required=False),
    Column("length_cm", "number", ["l_cm", "length"], required=False, minimum=0, maximum=1000),
    Column("species", required=False),
    Column("n", "integer", required=False, minimum=0, maximum=10_000),  # fish at one mark
    Column("file_name", aliases=["source_file_name", "path"], required=False),
    Column("device", aliases=["bank", "sonar"], required=False),
    Column("frame", required=False),
]
_STAMP: Final = re.compile(r"(\d{4}-\d\d-\d\d)(?:_(\d\d)(\d\d)(\d\d))?[^/\\]*$")


def holds_marks(file: TableFile, species: str) -> bool:
    """A direction on each row, with the start and the length of the file that it was seen in."""
    if not has_columns(file, COLUMNS):
        return False
    header = headers(file, COLUMNS)[0][1]
    tallied = {"count", "netcount", "up", "upstream"} & set(map(key, header.names))
    timed = {"end", "minutes"} & {*header.positions, *file.mapping.constants}
    return bool(timed) and not tallied


def _blank(cell: str) -> bool:
    return tidy(cell).lower() in MISSING or key(cell) == "nanana"


def _read(file: TableFile) -> list[Table]:
    """The file's date and the mark's share a heading, and either may be blank."""
    names = headers(file, COLUMNS)[0][1].names
    dates = [at for at, name in enumerate(names) if key(name) == "date"]
    columns = list(COLUMNS)
    if len(dates) > 1 and "date" not in file.mapping.columns:
        columns[0] = replace(COLUMNS[0], heading=f"column {dates[0] + 1}")
    tables = read_cells(file, columns)
    for table in tables:
        days, starts = table.written("date"), table.written("start")
        paths = table.written("file_name") if table.has("file_name") else [""] * len(table)
        table.parts |= {f"date {at}": at for at in dates}
        for row, path in enumerate(paths):
            stamp = _STAMP.search(path) if _blank(days[row]) or _blank(starts[row]) else None
            if _blank(days[row]):
                days[row] = stamp[1] if stamp else table.cells[dates[-1]][row] if dates else ""
            if _blank(starts[row]):
                starts[row] = ":".join(stamp.groups()[1:]) if stamp and stamp[2] else ""
        for at in (table.positions[name] for name in ("end",) if table.has(name)):
            table.cells[at] = ["" if _blank(cell) else cell for cell in table.cells[at]]
    return [convert(table, file, columns) for table in tables]


def _sonar_of(path: str | None) -> str:
    """A file's folder, without its drive and its day."""
    folders = re.split(r"[/\\]", re.sub(r"^\w:", "", path or ""))[:-1]
    names = [name for name in folders if name and not re.search(r"\d{4}\D?\d\d\D?\d\d", name)]
    return " ".join(re.findall(r"[^\W_]+", names[-1].casefold())) if names else ""


def _devices(gathering: CounterTablesBuilder, table: Table, start: Any) -> list[str]:
    """Folders that hold the same hours are sonars on opposite banks."""
    if table.has("device"):
        return [name or "" for name in gathering.same_names("device", table["device"])]
    sonar = {path: _sonar_of(path) for path in set(table["file_name"])}
    names = [sonar[path] for path in table["file_name"]]
    files = pd.DataFrame({"start": start, "device": names}).dropna().drop_duplicates()
    if files.duplicated("start").mean() < 0.1:
        return [""] * len(table)
    gathering.ladders |= {name: name for name in names}
    gathering.warn(
        table,
        f"its folders {some(sorted(set(names)))} hold the same hours, and are added as sonars "
        "that see different fish",
    )
    return names


def add_marks(gathering: CounterTablesBuilder, file: TableFile) -> None:
    for table in _read(file):
        own = own_positions(table)
        gathering.note(table, own)
        if len(table):
            _add_table(gathering, table, own_values(table, own))


def _add_table(gathering: CounterTablesBuilder, table: Table, own: dict[str, Any]) -> None:
    day = pd.Series(pd.to_datetime(table["date"]))
    rows = pd.DataFrame({"start": day + pd.to_timedelta(table["start"])})
    minutes = minutes_between(rows["start"], pd.Series(pd.to_timedelta(table["end"])), 12)
    minutes = np.where(minutes > 0, minutes, np.array(table["minutes"], dtype=float))
    rows["end"] = rows["start"] + pd.to_timedelta(
        np.where(minutes > 0, minutes, np.nan), unit="min"
    )
    rows["end"] = rows["end"].dt.round("s")
    rows["device"] = pd.Series(_devices(gathering, table, rows["start"]), dtype=object)
    marked = np.array([way is not None for way in table["direction"]])
    fish = marked * np.array([1 if n is None else n for n in table["n"]])
    unplaced = rows["end"].isna().to_numpy()
    lost = counted(fish[unplaced].sum(), "fish", "fish")
    text = f"with no start or length of their file left out, with {lost}"
    gathering.warn_of_rows(table, np.flatnonzero(unplaced).tolist(), text)
    # A file that was exported twice, as to two drives, has its marks twice under two names.
    paths = pd.Series([path or "" for path in table["file_name"]])
    again = (paths != paths.groupby([rows["device"], rows["start"]]).transform("first")) & ~unplaced
    text = "of a file that is there twice, under another name, left out"
    gathering.warn_of_rows(table, np.flatnonzero(again).tolist(), text)
    kept = ~unplaced & ~again.to_numpy()
    if fish[kept].sum() > MAX_FISH:
        raise TableError(table.name, f"it is over the limit of {MAX_FISH:,} fish")
    each = np.repeat(np.arange(len(table)), fish * kept)
    time = day + pd.to_timedelta(table["time"])
    middle = rows["start"] + (rows["end"] - rows["start"]) / 2
    time = time.where((time >= rows["start"]) & (time < rows["end"]), middle)
    words = gathering.species_words(table, table["species"])
    species = np.array([word or UNIDENTIFIED for word in words], dtype=object)[each]
    if set(species) <= {UNIDENTIFIED}:
        species[:] = gathering.species
        gathering.warnings.append(
            f"the sonar's marks name no species, so every fish counts as {gathering.species}"
        )
    lengths = np.array(table["length_cm"], dtype=float)[each]
    add_fish(
        gathering,
        {
            "time": time.to_numpy()[each],
            "device": rows["device"].to_numpy()[each],
            "direction": np.array(table["direction"], dtype=object)[each],
            "length_cm": np.where(lengths > 0, lengths, np.nan),
            "species": species,
            "reader": "marks",
            **{name: values[each] for name, values in own.items()},
        },
    )
    gathering.add("watched", rows[kept].drop_duplicates())
