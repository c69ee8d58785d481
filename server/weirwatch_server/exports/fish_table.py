"""A season's fish as one tidy table: a row for each fish, with all that is known of it."""

from typing import Any, Final

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.domain import NOT_FISH
from weirwatch.errors import InputError
from weirwatch.tables import csv_bytes
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX, own_columns
from weirwatch_server.seasons.frames import Window, joined
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.seasons.tables.reported import PASSAGE_PREFIX
from weirwatch_server.store.models import Passage, Season

MAX_FISH: Final = 5_000_000
COLUMNS: Final = (
    *("time", "date", "device", "direction", "species", "adipose", "stage", "length_cm"),
    *("identified_by", "reader", "certainty", "confidence", "passage_id"),
)
_HOUR: Final = pd.Timedelta(hours=1)


def _last_word(reviews: pd.DataFrame) -> pd.DataFrame:
    """Of each passage, the rows of one reading: a senior's if there is one, and the latest."""
    key = ["passage_id", "reader", "role"]
    ranked = reviews.sort_values("role", kind="stable")  # "reader" sorts before "senior"
    return reviews.merge(ranked.drop_duplicates("passage_id", keep="last")[key], on=key)


def _read_fish(tables: CounterTables, events: pd.DataFrame) -> pd.DataFrame:
    seen = _last_word(tables.reviews)
    seen = seen[seen["species"] != NOT_FISH]
    if (seen["up"] + seen["down"]).sum() > MAX_FISH:
        raise InputError(f"the season is over the limit of {MAX_FISH:,} fish in one table")
    ways = [
        seen.loc[seen.index.repeat(seen[way].round().astype(int))].assign(direction=way)
        for way in ("up", "down")
    ]
    fish = joined(*ways).merge(events, on="passage_id", suffixes=("", " of passage"))
    # What the device measured is of its own fish, and not of one that a reader added.
    fish["length_cm"] = fish["length_cm"].fillna(fish["length_cm of passage"].mask(fish["added"]))
    for name in set(own_columns(tables.reviews)) & set(own_columns(events)):
        fish[name] = fish[name].mask(fish[name].fillna("") == "", fish[f"{name} of passage"])
    return fish.assign(identified_by=fish["role"], confidence=np.nan)


def _zoned(db: Session, season: Season, fish: pd.DataFrame) -> Any:
    """In the hour that the clocks repeat, only a station's passage says which pass was meant."""
    zone, times = season.site.zone, fish["time"].dt
    first, second = (
        times.tz_localize(zone, np.full(len(fish), summer), _HOUR) for summer in (True, False)
    )
    unsure = fish["passage_id"][first != second]
    if len(unsure):
        within = Passage.time.between(first[unsure.index].min(), second[unsure.index].max())
        query = select(Passage.id, Passage.time).where(Passage.site_id == season.site_id, within)
        stored = {
            f"{PASSAGE_PREFIX}{number}": pd.Timestamp(time) for number, time in db.execute(query)
        }
        later = [row for row, name in unsure.items() if stored.get(name) == second.at[row]]
        first.loc[later] = second.loc[later]
    return first


def fish_frame(db: Session, season: Season, tables: CounterTables, window: Window) -> pd.DataFrame:
    """The fish of every species on the window's days, as counted and not corrected.

    A passage that nobody read is one fish, with the classifier's prediction. Times carry the
    site's offset from UTC. Daily counts and sampled periods hold no single fish, and are not in it.
    """
    passages, motion = (
        window.within(frame, "time").rename(columns={"id": "passage_id"})
        for frame in (tables.passages, tables.motion)
    )
    unread = passages[~passages["passage_id"].isin(tables.reviews["passage_id"])]
    unread = unread[unread["species"] != NOT_FISH]
    unread = unread.assign(identified_by=np.where(unread["species"] != "", "classifier", ""))
    events = joined(passages, motion).reindex(columns=passages.columns)
    own = sorted({*own_columns(tables.passages), *own_columns(tables.reviews)})
    fish = joined(_read_fish(tables, events), unread).reindex(columns=[*COLUMNS, *own])
    fish = fish.sort_values(["time", "passage_id"], kind="stable", ignore_index=True)
    if len(fish):
        fish = fish.assign(date=fish["time"].dt.date, time=_zoned(db, season, fish))
    return fish


def fish_file(db: Session, season: Season) -> bytes:
    """`fish_frame` of the season's days as a CSV, with own columns under their own names."""
    tables = season_tables(db, season)
    fish = fish_frame(db, season, tables, Window.of(season.site, season.start, season.end))
    if tables.simulated:
        fish["simulated"] = True
    plain = {name: name.removeprefix(OWN_PREFIX) for name in own_columns(fish)}
    header = [name if plain.get(name) in fish else plain.get(name, name) for name in fish.columns]
    return csv_bytes(header, fish.itertuples(index=False, name=None))
