"""Several rows for one day or period: parts of one count, other places, or the same fish."""

import re
from collections.abc import Iterator
from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch.tables import Choice, MappingNeededError, Table, key
from weirwatch.tables.columns import tidy
from weirwatch.tables.notes import TOTAL
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.counts.records import NoSuchSpeciesError, Records

MAX_CHOICES: Final = 12
SITE: Final = re.compile(
    r"(count)?(site|station|stream|river|creek|project|dam|weir|location)(name)?"
)
# Ways of counting: two of them at one site see the same fish.
_METHOD: Final = re.compile(
    r"(weir|sonar|video|camera|tower|visual|vaki|didson|aris|counter|photo|manual|hand)(counts?)?"
)
# Kinds of count, of which a day's second row holds further fish.
_KIND: Final = re.compile(r".*(live|counted|estimat|calculat|interpolat|zero|closed|missed).*")
# Kinds of fish, which add up.
CLASS: Final = re.compile(r"sex|gender|origin|age|agegroup|sizeclass|maturity|run")


def _values(table: Table, position: int, rows: Any) -> Any:
    same: dict[str, str] = {}
    cells = table.cells[position]
    spelt = {cell: same.setdefault(key(cell), tidy(cell)) for cell in dict.fromkeys(cells)}
    return np.array(list(map(spelt.__getitem__, cells)), dtype=object)[rows]


def of_target_species(
    gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame
) -> pd.DataFrame:
    """A day or period with only other species was counted, and had none of ours."""
    ours = frame["species"].isin(["", gathering.species])
    if ours.all():
        return frame
    if not (frame["species"] == gathering.species).any():
        names = ", ".join(sorted(set(frame["species"]) - {""})[:20])
        raise NoSuchSpeciesError(records.table.name, f"it has no {gathering.species}, only {names}")
    unnamed = frame["row"][(frame["species"] == "") & (frame["count"].fillna(0) != 0)]
    gathering.warn_of_rows(
        records.table, list(unnamed), f"with no species counted as {gathering.species}"
    )
    place = ["time", "device"]
    others = frame[~ours].sort_values("count", na_position="last", kind="stable")
    others = others.drop_duplicates(place)
    listed = pd.MultiIndex.from_frame(others[place]).isin(
        pd.MultiIndex.from_frame(frame[ours][place])
    )
    others = others[~listed].assign(
        count=lambda own: own["count"] * 0 + 0.0, stage="", direction=""
    )
    return pd.concat([frame[ours], others]).sort_index()


def settle_devices(
    gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame
) -> pd.DataFrame:
    """What a device column names may be no ladders at all, and must not be added as such."""
    table, names = records.table, sorted(set(frame["device"]) - {""})
    if len(names) < 2:
        return frame
    if records.sheet.across == "devices":
        gathering.ladders |= {name: name for name in names}
    if (total := frame["device"].isin(list(filter(TOTAL.fullmatch, names)))).any():
        gathering.warn_of_rows(
            table, list(frame["row"][total]), "with a total of the others left out"
        )
        return frame[~total]
    if all(_METHOD.fullmatch(key(name)) for name in names):
        gathering.ladders |= dict.fromkeys(names, " and ".join(names))
        gathering.warn(
            table,
            f"{some(names)} are taken to count the same fish, and are not added; if they are at "
            "separate ladders, say so in the devices table",
        )
    elif all(_KIND.fullmatch(key(name)) for name in names) and table.has("device"):
        del table.positions["device"]
        return frame.assign(device="")
    return frame


def settle_repeats(
    gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame, unit: str
) -> pd.DataFrame:
    """The frame with no fish in it twice. Rows that stay beside each other are to be added.

    `unit` is "day" or "period". What the file does not make plain is asked.
    """
    table, rule = records.table, records.file.mapping.repeated
    apart = [name for name in ("time", "device", "direction", "stage", "adipose") if name in frame]
    apart += ["series"] * (records.sheet.across == "species")
    group = frame.groupby(apart, sort=False, dropna=False).ngroup()
    if group.is_unique:
        _warn_of_sites(gathering, records, frame)
        return frame
    # A row with no count adds nothing to a day that has one.
    counted = frame["count"].notna()
    frame = frame[counted | ~(counted.groupby(group).transform("any") | group.duplicated())]
    group = group[frame.index]
    if rule in ("first", "last"):
        return frame[~group.duplicated(keep=rule)]
    if rule == "add" or group.is_unique:
        return frame
    repeated = frame[group.duplicated(keep=False)]
    telling = dict(_telling_columns(table, repeated, group[repeated.index]))
    if parts := _parts_of_one_count(records, frame, repeated, telling):
        rows = list(frame["row"][group.duplicated()])
        gathering.warn_of_rows(table, rows, f"added to their {unit}'s count, {parts}")
        return frame
    chosen = gathering.is_chosen(repeated["time"])
    if chosen.any() or len(repeated) > len(frame) / 2:
        raise _question(
            records, frame, repeated[chosen] if chosen.any() else repeated, group, telling, unit
        )
    text = f"of a {unit} that is given twice, outside the days asked for, taken as not counted"
    gathering.warn_of_rows(table, list(repeated["row"]), text)
    frame = frame.assign(count=frame["count"].mask(group.duplicated(keep=False)))
    return frame[~group.duplicated()]


def _warn_of_sites(gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame) -> None:
    for at, heading in records.table.unread.items():
        named = SITE.fullmatch(key(heading))
        if named and len(sites := set(_values(records.table, at, frame["row"])) - {""}) > 1:
            gathering.warn(records.table, f"{some(sorted(sites))} are taken as one site")


def _telling_columns(
    table: Table, repeated: pd.DataFrame, group: Any
) -> Iterator[tuple[int, bool]]:
    """Columns of words that differ within a day, and whether each tells all its rows apart."""
    for at in [*table.unread, *(table.positions[n] for n in ("species",) if table.has(n))]:
        values = _values(table, at, repeated["row"])
        words = set(values)
        if 1 < len(words) <= 200 and any(re.search(r"[^\W\d]", word) for word in words - {"NA"}):
            left = pd.DataFrame({"group": group, "value": values}).duplicated().sum()
            if left < group.duplicated().sum() / 2:
                yield at, not left


def _parts_of_one_count(
    records: Records, frame: pd.DataFrame, repeated: pd.DataFrame, telling: dict[int, bool]
) -> str:
    """Why the rows are parts of one count, in words, or "" if that is not plain."""
    table = records.table
    if any(SITE.fullmatch(key(table.header[at])) for at in telling):
        return ""
    for at in (at for at, wholly in telling.items() if wholly):
        words = set(_values(table, at, repeated["row"]))
        if any(TOTAL.fullmatch(word) or key(word) == "all" for word in words):
            continue
        # An estimate beside each day's count may include it. One on a few days is further fish.
        kinds = all(_KIND.fullmatch(key(word)) for word in words) and len(repeated) < len(frame) / 2
        jacks = len(words) == 2 and sum("jack" in word.lower() for word in words) == 1
        if kinds or jacks or CLASS.fullmatch(key(table.header[at])):
            return f"as they differ in {table.header[at]}: {some(sorted(words))}"
    if (
        "clock" in repeated
        and not repeated.duplicated(["clock", "device", "direction", "stage"]).any()
    ):
        return "" if telling else "as they are of different times"
    return ""


def site_choices(table: Table, position: int, rows: Any) -> list[Choice]:
    heading = table.headings[position]
    words = pd.Series(_values(table, position, rows)).value_counts().index[:MAX_CHOICES]
    return [
        Choice(
            f"Count only the rows whose {heading} is {word or 'blank'}", {"keep": {heading: [word]}}
        )
        for word in words
    ]


def _question(
    records: Records,
    frame: pd.DataFrame,
    repeated: pd.DataFrame,
    group: Any,
    telling: dict[int, bool],
    unit: str,
) -> MappingNeededError:
    """Offers only the answers that can be right for these rows."""
    table, choices, cause = records.table, list[Choice](), f"this {unit} is given twice"
    sites = [at for at in telling if SITE.fullmatch(key(table.header[at]))]
    same_fish = False
    for at in (sites or sorted(telling, key=lambda at: not telling[at]))[:1]:
        heading, values = table.headings[at], _values(table, at, frame["row"])
        cause += f", with a different {heading} ({some(sorted(set(values) - {''}))})"
        choices += site_choices(table, at, frame["row"])
        same_fish = all(_METHOD.fullmatch(key(word)) for word in set(values) - {""})
        days = frame["time"].groupby(values).nunique()
        throughout = days.min() > 0.8 * frame["time"].nunique()
        if throughout and telling[at] and not same_fish and not table.has("device"):
            label = f"Each {heading} is a separate ladder or bank, and no fish passes two"
            choices.append(Choice(label, {"columns": {"device": heading}}))
    if not same_fish:
        label = f"A {unit}'s rows are different fish at one place, to be added"
        choices.append(Choice(label, {"repeated": "add"}))
    if not telling:
        label = "A later row repeats or corrects an earlier one"
        choices.append(Choice(label, {"repeated": "last"}))
    later = repeated["row"][group[repeated.index].duplicated()]
    problems = [table.problem(row, cause, "date") for row in later.unique()[:100]]
    return MappingNeededError(
        records.file, problems, name=table.name, header=table.headings, choices=choices
    )
