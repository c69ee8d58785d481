"""What the trap tables share: their common columns, and the choice of site, trap and fish."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, Final

from weirwatch import species
from weirwatch.tables import Column, Table, TableError, TableFile, key, read_table
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.field_words import identifier, read_numbers, recorded

MAX_FISH: Final = 100_000_000
_UNSAID = dict.fromkeys(("not recorded", "unknown", "not applicable", "not applicable (n/a)"))
YES_NO: Final = (
    dict.fromkeys(("yes", "y", "true", "t", "1"), True)
    | dict.fromkeys(("no", "n", "false", "f", "0", "2"), False)  # 2 is CAMP's code for no
    | _UNSAID
)


def optional(name: str, *aliases: str, **more: Any) -> Column:
    return Column(name, aliases=aliases, required=False, **more)


SITE: Final = optional("site", "site_name", "station_code", "station")
TRAP: Final = optional("trap", "sub_site_name", "subsite", "trap_position_id", "trap_position")
SPECIES: Final = optional("species", "common_name")
VISIT: Final = optional("visit", "trap_visit_id", "visit_id")
ROW_ID: Final = optional("catch_raw_id", "catch_row_id")
CONE: Final = (
    optional("cone", "cone_fraction", kind="number", minimum=0.1, maximum=1),
    optional("half_cone", "half_cone_id", "half_cone_configuration", choices=YES_NO),
)
# Read as text first, since crews write words in them.
FLOW: Final = optional("flow", "flow_cfs", "release_flow", "discharge", "discharge_cfs")
TURBIDITY: Final = optional("turbidity", "turbidity_ntu", "release_turbidity")
LENGTH: Final = optional(
    "length",
    *("fork_length", "length_mm", "fork_length_mm", "mean_fork_length", "mean_length"),
    *("median_fork_length_released", "bd_mean_fork_length"),
)


@dataclass(frozen=True)
class Wanted:
    """`sites` holds each name by which the files know the one site."""

    species: str = "chinook"
    sites: Sequence[str] = ()
    traps: Sequence[str] = ()


@dataclass
class Reading:
    wanted: Wanted
    warnings: list[str] = field(default_factory=list)
    readings: dict[str, dict[dt.date, list[float]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )

    def table(self, file: TableFile, columns: Sequence[Column], sheet: str) -> Table:
        table = read_table(file, columns, sheet=sheet)
        self.warnings += table.warnings
        for column in (FLOW, TURBIDITY, LENGTH):
            if table.has(name := column.name):
                read_numbers(table, table.positions[name], replace(column, kind="number"))
                # 0 and -999 are both in use for "not measured".
                table.columns[name] = [v if v and 0 < v < 1e8 else None for v in table[name]]
        return table

    def left_out(self, table: Table, rows: Sequence[int], why: str) -> None:
        if rows:
            lines = some((table.lines[at] for at in rows), 5)
            self.warnings.append(
                f"{table.name}: left out {counted(len(rows), 'row')} {why} (at {lines})."
            )

    def at_site(self, table: Table) -> list[int]:
        """The rows of the chosen site and traps."""
        rows = _named(table, "site", range(len(table)), self.wanted.sites)
        if len({key(table["site"][at]) for at in rows if table["site"][at]}) > 1:
            found = some(sorted({table["site"][at] for at in rows} - {None}))
            raise TableError(table.name, f"it holds several sites: {found}; choose one with --site")
        return _named(table, "trap", rows, self.wanted.traps)

    def of_species(self, table: Table, rows: Iterable[int]) -> list[int]:
        names = set(table["species"])
        kept = {name for name in names if not name or species.is_species(name, self.wanted.species)}
        return [at for at in rows if table["species"][at] in kept]

    def once(self, table: Table, rows: Iterable[int], *same: str) -> list[int]:
        """A database join repeats a record for each of its marks."""
        ids, seen = table["catch_raw_id"], set()
        kept, repeated = list[int](), list[int]()
        for at in rows:
            record = (identifier(ids[at]) if ids[at] else at, *(table[name][at] for name in same))
            (repeated if record in seen else kept).append(at)
            seen.add(record)
        self.left_out(table, repeated, "that repeat an earlier record's id")
        return kept

    def note(self, table: Table, rows: Iterable[int], *terms: str) -> None:
        """Keeps the rows' conditions, where an earlier table has not given that day's."""
        for term in terms:
            known = set(self.readings[term])
            for at in rows:
                day, value = table["date"][at].date(), table[term][at]
                if value is not None and day not in known:
                    self.readings[term][day].append(value)

    def conditions(self) -> dict[str, dict[dt.date, float]]:
        return {
            term: {day: fmean(values) for day, values in days.items()}
            for term, days in self.readings.items()
        }


def name_of(cell: str | None) -> str:
    """A trap's or site's name, the same as `8.3` or `8,3`."""
    return key(identifier(cell)) if cell else ""


def _named(table: Table, column: str, rows: Iterable[int], names: Sequence[str]) -> list[int]:
    cells = table[column]
    if not names or not any(cells):
        return list(rows)
    wanted = set(map(name_of, names))
    chosen = {cell for cell in set(cells) if name_of(cell) in wanted}
    if not chosen:
        found = some(sorted(set(cells) - {None}))
        raise TableError(
            table.name,
            f"it has no {column} {some(names)}, only {found}; repeat --{column} for each name "
            "that the files use",
        )
    return [at for at in rows if cells[at] in chosen]


def cone_of(table: Table, at: int) -> float | None:
    half = table["half_cone"][at]
    return table["cone"][at] or (None if half is None else 0.5 if half else 1.0)


def run_name(cell: str | None) -> str | None:
    """`Late-Fall run` is `late fall`."""
    name = recorded(cell)
    return name and species.run_name(name)


def local(moment: dt.datetime) -> dt.datetime:
    """CAMP's exports end local times with a Z, so a zone is never applied."""
    return moment.replace(tzinfo=None)
