"""Daily tables with a column for each species, or for each ladder as in the Yuba workbook."""

import re
from collections.abc import Sequence
from typing import Final

import pandas as pd

from weirwatch.domain import NOT_FISH, UNIDENTIFIED
from weirwatch.tables import Column, Table, TableError, TableFile, key, open_sheets, read_table
from weirwatch.vaki.categories import read_category
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import DATE, TABLE_COLUMNS

_LADDER_COUNT: Final = re.compile(r"(?:uncorrected)?(.+?)netupstreamcountall(.+)")
_GRILSE: Final = re.compile(r"\b(jacks?|jills?|grilse)\b", re.IGNORECASE)
# Columns that repeat fish of another column, or are not counts.
_PART: Final = re.compile(r"\b(wild|hatchery|(un)?clip\w*|(un)?marked|run|total|cum\w*)\b", re.I)
_PROJECT: Final = Column("project", aliases=["site", "dam", "location"], required=False)


def _headings(file: TableFile) -> list[list[str]]:
    """Each row near the top of a sheet that has a date column."""
    dated = {key(name) for name in (DATE.name, *DATE.aliases)}
    rows = (row for sheet in open_sheets(file) for row in sheet.top)
    return [cells for _, cells, keys in rows if dated & set(keys)]


def _refuse_repeated_days(table: Table) -> None:
    repeated = pd.Series(table["date"]).duplicated()
    if repeated.any():
        raise table.error(int(repeated.argmax()), "this day is given twice", "date")


def _counts(name: str, *aliases: str, required: bool = True) -> Column:
    return Column(name, "number", aliases, required, blank=True, minimum=-1e9, maximum=1e9)


def ladders_of(file: TableFile) -> list[tuple[str, str]]:
    """The ladder and the species of each count column in a workbook like the Yuba's."""
    matches = (_LADDER_COUNT.fullmatch(key(name)) for row in _headings(file) for name in row)
    return list(dict.fromkeys((match[1], match[2]) for match in matches if match))


def add_ladders(gathering: CounterTablesBuilder, file: TableFile) -> None:
    found, target = ladders_of(file), key(gathering.species)
    ladders = [ladder for ladder, species in found if species == target]
    if not ladders:
        raise TableError(file.name, f"it counts {found[0][1]}, not {gathering.species}")
    columns = [DATE]
    for ladder in ladders:
        every, clip = (f"{ladder} net upstream count {w} {target}" for w in ("all", "ad clip"))
        uptime = [f"{ladder} ladder vaki operation", f"{ladder} ladder operation"]
        columns += [
            _counts(f"{ladder} all", every, f"uncorrected {every}"),
            _counts(f"{ladder} clipped", clip, f"uncorrected {clip}", required=False),
            Column(f"{ladder} uptime", "number", uptime, required=False, minimum=0, maximum=1),
        ]
    table = read_table(file, columns)
    gathering.warnings += table.warnings
    _refuse_repeated_days(table)
    for ladder in ladders:
        every_fish = pd.Series(table[f"{ladder} all"], dtype=float)
        day = {"date": table["date"], "device": ladder}
        day["operating_fraction"] = table[f"{ladder} uptime"]
        if not table.has(f"{ladder} clipped"):
            gathering.add("daily", day | {"count": every_fish})
            continue
        clipped = pd.Series(table[f"{ladder} clipped"], dtype=float).fillna(0) + 0 * every_fish
        gathering.add("daily", day | {"count": clipped, "adipose": "clipped"})
        gathering.add("daily", day | {"count": every_fish - clipped, "adipose": "present"})
        gathering.warn(table, "fish of unknown adipose are among the unclipped: clips are a floor")
    gathering.add("devices", {"device": ladders, "ladder": ladders})


def operator_columns(species: str) -> list[Column]:
    """The Yuba's companion workbook, in which the operator has already filled the gaps."""
    return [DATE, _counts(f"total all {species}")]


def add_operator_estimates(gathering: CounterTablesBuilder, file: TableFile) -> None:
    columns = operator_columns(gathering.species)
    table = read_table(file, columns)
    gathering.warnings += table.warnings
    _refuse_repeated_days(table)
    gathering.add("daily", {"date": table["date"], "count": table[columns[1].name]})
    gathering.warn(table, "these are the operator's estimates, and their own error is not known")


def _species_of(heading: str) -> str | None:
    """The species whose fish a column counts, if it plainly counts one."""
    words = re.sub(r"[\W_]+", " ", heading)
    if _PART.search(words) or re.search(r"\d", words):
        return None
    category = read_category(re.sub(r"(?i)\badults?\b", "", _GRILSE.sub("", words)).strip())
    plain = key(words) and category.match == "known" and category.species != NOT_FISH
    return category.species if plain else None


def species_columns(file: TableFile, target: str) -> list[str]:
    for row in _headings(file):
        names = [name.strip() for name in row if key(name) == key(target) or _species_of(name)]
        if any(_species_of(name) != UNIDENTIFIED for name in names):
            return names
    return []


def add_species_columns(gathering: CounterTablesBuilder, file: TableFile) -> None:
    """A blank is a zero on a day when any fish was counted, and otherwise an outage."""
    target, names = gathering.species, species_columns(file, gathering.species)
    ours = [name for name in names if key(name) == key(target) or _species_of(name) == target]
    if not ours:
        raise TableError(file.name, f"it has no column for {target}, only {', '.join(names)}")
    conditions = TABLE_COLUMNS["conditions"][1:]
    table = read_table(file, [DATE, _PROJECT, *conditions, *map(_counts, names)])
    gathering.warnings += table.warnings
    if len(projects := sorted({key(name): name for name in table["project"] if name}.values())) > 1:
        raise TableError(table.name, f"it holds {', '.join(projects[:10])}; keep one site a file")
    _refuse_repeated_days(table)
    counts = pd.DataFrame({name: table[name] for name in names}, dtype=float)
    watched = counts.notna().any(axis=1)
    for name in ours:
        stage = "grilse" if _is_grilse([name]) else "adult" if _is_grilse(ours) else None
        count = counts[name].fillna(0).where(watched)
        gathering.add("daily", {"date": table["date"], "count": count, "stage": stage})
    if measured := {c.name: table[c.name] for c in conditions if table.has(c.name)}:
        gathering.add("conditions", {"date": table["date"], **measured})
    if len(ours) > 1:
        gathering.warn(table, f"the count is {' plus '.join(ours)}")
    gathering.warn_of_rows(table, list(counts.index[~watched]), "with no count taken as outages")
    unread = [name for at, name in table.unread.items() if any(map(str.strip, table.cells[at]))]
    if unread:
        gathering.warn(table, f"these columns are not counted: {', '.join(unread[:20])}")


def _is_grilse(names: Sequence[str]) -> bool:
    return any(_GRILSE.search(name.replace("_", " ")) for name in names)
