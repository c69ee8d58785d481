"""What the trap tables share: their common columns, and the choice of site, trap and fish."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, Final

from weirwatch import species
from weirwatch.errors import InputError
from weirwatch.tables import Column, Table, TableError, TableFile, key, read_table
from weirwatch.vaki.categories import read_category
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
STREAM: Final = optional("stream", "river", "creek", "watershed", "tributary")
TRAP: Final = optional(
    "trap", "sub_site_name", "subsite", "trap_name", "trap_position_id", "trap_position"
)
SPECIES: Final = optional("species", "common_name", "species_common_name", "taxon")
VISIT: Final = optional("visit", "trap_visit_id", "visit_id")
ROW_ID: Final = optional("catch_raw_id", "catch_row_id")
CONE: Final = (
    optional("cone", "cone_fraction", kind="number", minimum=0.1, maximum=1),
    optional(
        "half_cone",
        "half_cone_id",
        "half_cone_configuration",
        "in_half_cone_configuration",
        "is_half_cone_configuration",
        choices=YES_NO,
    ),
)
# Read as text first, since crews write words in them.
FLOW: Final = optional("flow", "flow_cfs", "release_flow", "discharge", "discharge_cfs")
TURBIDITY: Final = optional("turbidity", "turbidity_ntu", "release_turbidity", "mean_turbidity")
LENGTH: Final = optional(
    "length",
    *("fork_length", "length_mm", "fork_length_mm", "mean_fork_length", "mean_length"),
    *("median_fork_length_released", "bd_mean_fork_length", "mean_fl_released"),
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

    # The streams of the chosen site, for a table that names only the stream.
    streams: set[str] = field(default_factory=set)
    named: set[str] = field(default_factory=set)  # "site" and "trap", once a table has named one

    def table(self, file: TableFile, columns: Sequence[Column], sheet: str) -> Table:
        table = read_table(file, columns, sheet=sheet)
        self.warnings += table.warnings
        if not len(table):
            self.warnings.append(f"{table.name} has no rows below its header.")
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
        rows, names = list(range(len(table))), self.wanted.sites
        self.named |= {"site"} if any(table["site"]) or any(table["stream"]) else set()
        self.named |= {"trap"} if any(table["trap"]) else set()
        wanted = set(map(name_of, names))
        by_site = any(name_of(site) in wanted for site in set(table["site"]))
        if by_site or not any(table["stream"]):
            rows = _named(table, "site", rows, names)
        elif names:
            known = [*names, *(() if any(table["site"]) else self.streams)]
            rows = _named(table, "stream", rows, known, "site")
        streams, sites = (_different(table, column, rows) for column in ("stream", "site"))
        if len(streams) > 1 or (len(sites) > 1 and not by_site):
            found = some(sites if len(sites) > 1 else streams)
            raise TableError(table.name, f"it holds several sites: {found}; choose one with --site")
        self.streams |= set(streams) if names else set()
        rows = _named(table, "trap", rows, self.wanted.traps)
        if len(sites) > 1:
            self.warnings.append(f"{table.name}: {some(sites)} are taken as traps of one site.")
            pairs = list(zip(table["site"], table["trap"], strict=True))
            own = {pairs[at] for at in rows}
            apart = len({trap for _, trap in own if trap}) == len(own)
            table.columns["trap"] = [
                t if apart else f"{site} {t or ''}".strip() for site, t in pairs
            ]
        return rows

    def check_choices(self) -> None:
        """A site or trap that was asked for must have been looked for somewhere."""
        for column, names in (("site", self.wanted.sites), ("trap", self.wanted.traps)):
            if names and column not in self.named:
                raise InputError(
                    f"no file has a column that names the {column}, so {some(names)} cannot be "
                    "chosen; say in a mapping which column it is"
                )

    def of_species(self, table: Table, rows: Iterable[int]) -> list[int]:
        names = set(table["species"])
        kept = {name for name in names if not name or species.is_species(name, self.wanted.species)}
        wanted = species.wanted_species(self.wanted.species)
        near = {n for n in names - kept if read_category(n)[::2] == (wanted, "guessed")}
        rows = list(rows)
        spelt = f"of {some(sorted(near))}, which may be {wanted} misspelt"
        self.left_out(table, [at for at in rows if table["species"][at] in near], spelt)
        return [at for at in rows if table["species"][at] in kept]

    def once(self, table: Table, rows: Iterable[int], *same: str) -> list[int]:
        """A database join repeats a record for each of its marks."""
        if not table.has("catch_raw_id"):
            return list(rows)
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
            known, dates, values = set(self.readings[term]), table["date"], table[term]
            for at in rows if table.has(term) else ():
                day, value = dates[at].date(), values[at]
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


def _different(table: Table, column: str, rows: Iterable[int]) -> list[str]:
    cells = set(map(table[column].__getitem__, rows)) if table.has(column) else set()
    return sorted({name_of(cell): cell for cell in cells if recorded(cell)}.values())


def _named(
    table: Table, column: str, rows: Iterable[int], names: Sequence[str], option: str = ""
) -> list[int]:
    cells = table[column]
    if not names or not any(cells):
        return list(rows)
    wanted = set(map(name_of, names))
    chosen = {cell for cell in set(cells) if name_of(cell) in wanted}
    if not chosen:
        found = some(sorted(set(cells) - {None}))
        raise TableError(
            table.name,
            f"it has no {column} {some(names)}, only {found}; repeat --{option or column} for "
            "each name that the files use",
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
