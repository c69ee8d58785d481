"""A log with a row for each fish that a person saw, such as Clear Creek's video log."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch.domain import UNIDENTIFIED
from weirwatch.tables import Choice, MappingNeededError, TableError, key
from weirwatch.wire import derive_id
from weirwatch_server.estimate.counter.evidence.calendar import OFF_SEASON_DAYS, ONE_SEASON_DAYS
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.counts.daily import leave_out_undirected
from weirwatch_server.imports.counter.counts.periods import minutes_question
from weirwatch_server.imports.counter.counts.records import Records
from weirwatch_server.imports.counter.counts.repeats import SITE, site_choices
from weirwatch_server.imports.counter.own_columns import own_positions, own_values

MAX_FISH: Final = 5_000_000


def add_fish(gathering: CounterTablesBuilder, fish: Mapping[str, Any]) -> None:
    """Each fish becomes a passage that was certain to be read, with its reading.

    `fish` has arrays of time, device, direction, length_cm, and any columns of reviews.
    """
    words = {name: pd.Series(fish[name], dtype=object) for name in ("device", "direction")}
    frame = pd.DataFrame({"time": fish["time"], **words}, copy=False)
    # The same file gives the same ids, so that importing it again changes nothing.
    device = {name: derive_id("log", name)[:8] for name in set(fish["device"])}
    turn = frame.groupby(list(frame), sort=False).cumcount().to_numpy().data
    seconds = frame["time"].to_numpy("datetime64[s]").astype(np.int64).data
    parts = zip(fish["device"], seconds, fish["direction"], turn, strict=True)
    ids = pd.Series([f"{device[d]}-{s}-{way}-{n}" for d, s, way, n in parts], dtype=object)
    gathering.add("passages", frame.assign(id=ids, length_cm=fish["length_cm"], review_chance=1.0))
    up = fish["direction"] == "up"
    seen = {name: values for name, values in fish.items() if name not in (*frame, "length_cm")}
    text = {name: pd.Series(values, frame.index, object) for name, values in seen.items()}
    gathering.add("reviews", {"passage_id": ids, "up": up * 1.0, "down": ~up * 1.0, **text})


def _moved(gathering: CounterTablesBuilder, records: Records) -> pd.DataFrame:
    """The records with a direction and a whole number of fish. A negative net goes down."""
    table, frame = records.table, records.frame
    if table.has("direction") and table.has("count"):
        lone = frame["count"].isna() & (frame["direction"] != "")
        frame = frame.assign(count=frame["count"].mask(lone, 1))
    count = frame["count"].fillna(0)
    moved = (count != 0).groupby(frame["row"]).any()
    gathering.warn_of_rows(
        table, list(moved.index[~moved]), "with no fish going up or down not counted"
    )
    count = leave_out_undirected(gathering, records, frame)["count"].fillna(0)
    for wrong, cause in (
        (count % 1 != 0, "is not a whole number"),
        ((count < 0) & (frame["direction"] == "up"), "is below 0"),
    ):
        if wrong.any():
            first = frame[wrong].iloc[0]
            raise table.error(
                first["row"], f"{first['count']:g} {cause}", table.header[first["series"]]
            )
    if count.abs().sum() > MAX_FISH:
        raise TableError(table.name, f"it is over the limit of {MAX_FISH:,} fish")
    down = (frame["direction"] == "down") | (count < 0)
    ways = np.array(["up", "down"], dtype=object)[down.to_numpy(int)]
    return frame.assign(count=count.abs().astype(int), direction=pd.Series(ways, dtype=object))


def _refuse_several_sites(records: Records) -> None:
    table = records.table
    for at, heading in table.unread.items() if records.file.mapping.repeated != "add" else ():
        named = SITE.fullmatch(key(heading)) and key(heading) != "location"
        if named and len(sites := {key(c): c for c in set(table.cells[at]) if key(c)}) > 1:
            choices = site_choices(table, at, np.arange(len(table)))
            choices.append(Choice("They are one site, to be added", {"repeated": "add"}))
            cause = f"it holds several sites: {some(sorted(sites.values()))}"
            raise MappingNeededError(
                records.file, cause, name=table.name, header=table.headings, choices=choices
            )


def add_fish_log(gathering: CounterTablesBuilder, records: Records) -> None:
    _refuse_several_sites(records)
    table, frame = records.table, _moved(gathering, records)
    order = np.argsort(frame["row"].to_numpy(), kind="stable")
    each = np.repeat(order, frame["count"].to_numpy()[order])
    fish: dict[str, Any] = {
        n: frame[n].to_numpy()[each] for n in ("time", "device", "direction", "species", "stage")
    }
    if table.has("species") or records.sheet.across == "species":
        fish["species"][fish["species"] == ""] = UNIDENTIFIED
    else:
        fish["species"][:] = gathering.species
        gathering.warn(table, f"it names no species, so every fish counts as {gathering.species}")
    for ours, name in (
        ("adipose", "adipose_clipped"),
        ("adipose", "adipose"),
        ("reader", "reader"),
    ):
        if table.has(name):
            words = records.column(name)[each]
            fish[ours] = np.where(pd.isna(words), fish.get(ours, "log" * (ours == "reader")), words)
    fish.setdefault("reader", "log")
    fish["length_cm"] = records.column("length_cm", float)[each]
    own, rows = own_positions(table), frame["row"].to_numpy()[each]
    fish |= {name: values[rows] for name, values in own_values(table, own).items()}
    gathering.note(table, own)
    _add_watched(gathering, records)
    # The ids of a million fish need the room that these take.
    del frame, rows, order, each
    table.columns.clear()
    add_fish(gathering, fish)


def _minutes_of_each_hour(records: Records) -> float:
    """A log of the first minutes of each hour, taken as whole, would lose most of the run."""
    past = records.frame["time"].dt.minute
    if records.table.has("minutes"):
        minutes = float(np.nanmedian(records.column("minutes", float)))
        if (late := past > minutes).mean() > 0.05:
            cause = f"this fish is not within the first {minutes:g} minutes of its hour"
            raise records.table.error(int(records.frame["row"][late].iloc[0]), cause)
        return minutes
    # By chance, 30 fish that pass in different hours all keep to one half of it once in 10**9.
    hours = records.frame["time"].dt.floor("h").nunique()
    if past.max() <= 30 and past.nunique() >= 8 and hours >= 30:
        cause = f"no fish is later than {past.max()} minutes past the hour: it may be a sample"
        raise minutes_question(records, cause)
    return 60


def _add_watched(gathering: CounterTablesBuilder, records: Records) -> None:
    days = records.frame["time"].dt.normalize()
    if records.table.has("season"):
        seasons = days.groupby([season or "" for season in records.column("season")])
    else:
        days = days.drop_duplicates().sort_values()
        several = (days.max() - days.min()).days > ONE_SEASON_DAYS
        seasons = days.groupby(((days.diff().dt.days > OFF_SEASON_DAYS) & several).cumsum())
    spans = pd.DataFrame({"start": seasons.min(), "end": seasons.max() + timedelta(days=1)})
    if (minutes := _minutes_of_each_hour(records)) < 60:
        hours = [pd.date_range(a, b, freq="h", inclusive="left") for a, b in spans.to_numpy()]
        starts = pd.Series(np.concatenate(hours))
        spans = pd.DataFrame({"start": starts, "end": starts + timedelta(minutes=minutes)})
    gathering.add("watched", spans)
    gathering.warn(
        records.table,
        "a log of fish does not say when nobody watched; every day from a season's first fish "
        "to its last is taken as watched, apart from outages that you give",
    )
