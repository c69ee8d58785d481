"""Adds uploaded passages and readings to those already known, so that no fish counts twice."""

from typing import Final

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.report.formats import number
from weirwatch_server.seasons.archive import unpack
from weirwatch_server.seasons.frames import Window, joined
from weirwatch_server.seasons.tables.answers import (
    answered_uploads,
    give_way,
    make_room,
    with_first_ladder,
)
from weirwatch_server.seasons.tables.reported import Frames
from weirwatch_server.seasons.tables.shifted_streams import Match, precision_s, steady_matches
from weirwatch_server.seasons.tables.twin_devices import join_twin_devices, shift_in_words
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import Upload

# These are used straight from an upload. The other tables become rows of their own.
BULK_TABLES: Final = ("passages", "reviews", "motion", "watched", "devices")
_DAY: Final = pd.Timedelta(days=1)


def _shift_note(device: str, matches: list[Match]) -> str:
    fish = sum(len(match.new) for match in matches)
    found = f"{number(fish)} uploaded fish match those stored for {device}{shift_in_words(matches)}"
    if all(match.is_zone for match in matches):
        return f"{found}. They count once, at their first times. Check the time zones."
    asked = "Was the counter's clock wrong? If they are other fish, upload them as another ladder."
    return Caution(f"{found}, so they are not added. {asked}", fish)


def _known_as(new: pd.DataFrame, known: pd.DataFrame, notes: list[str]) -> "pd.Series[str]":
    """For each new row, the id of the known row of the same event, if there is one.

    That is the same fish on a clock that is steadily off, or the row with its id and time. Failing
    that, it is one from the same device, moment and direction, since ids differ between a station's
    feed and the export of the same fish.
    """
    found = pd.Series(None, new.index, dtype=object)
    if not len(known):
        return found
    for device, rows in new.groupby("device") if "direction" in new else ():
        matches = steady_matches(rows, known[known["device"] == device])
        if shifted := [match for match in matches if match.seconds]:
            notes.append(_shift_note(str(device), shifted))
        for match in shifted:
            found.loc[match.new] = known["id"][match.known].to_numpy()
    step = f"{precision_s(new, known)}s"
    new, known = (rows.assign(time=rows["time"].dt.floor(step)) for rows in (new, known))
    moment = [name for name in ("device", "time", "direction") if name in new]
    order = [name for name in ("depth_mm", "length_cm") if name in new]
    for key in (["id", *moment], [*moment, "depth_mm"] if order else moment, moment):
        sides = []
        for rows in (new[found.isna()], known[~known["id"].isin(found.dropna())]):
            rows = rows.sort_values(order, kind="stable")
            turn = rows.groupby(key, dropna=False).cumcount()
            sides.append(rows[key].assign(turn=turn, row=rows.index, name=rows["id"]))
        pairs = sides[0].merge(sides[1], on=[*key, "turn"], suffixes=("", "_known"))
        found.loc[pairs["row"].to_numpy()] = pairs["name_known"].to_numpy()
    return found


def _add_events(
    frames: Frames, table: str, new: pd.DataFrame, suffix: str, notes: list[str]
) -> dict[str, str]:
    """Returns the id that each new row goes by from now on."""
    if not len(new):
        return {}
    same = _known_as(new, frames[table], notes)
    taken = new["id"].isin(frames["passages"]["id"]) | new["id"].isin(frames["motion"]["id"])
    ids = same.fillna(new["id"].mask(taken, new["id"] + suffix))
    frames[table] = joined(frames[table], new.assign(id=ids)[same.isna()])
    return dict(zip(new["id"], ids, strict=True))


def _add_reviews(frames: Frames, new: pd.DataFrame) -> None:
    """A reader's later reading of a passage replaces their earlier one."""
    both = joined(frames["reviews"], new)
    if len(frames["reviews"]) and len(new):
        latest = both.groupby(["passage_id", "reader", "role"])["read_at"].transform("max")
        both = both[both["read_at"] == latest]
    frames["reviews"] = both


def _whole_days(passages: pd.DataFrame) -> pd.DataFrame:
    days = passages["time"].dt.normalize().groupby(passages["device"])
    return pd.DataFrame({"start": days.min(), "end": days.max() + _DAY}).reset_index()


def _add_upload(frames: Frames, upload: Upload, tables: CounterTables, window: Window) -> list[str]:
    ids: dict[str, str] = {}
    notes: list[str] = []
    for table in ("passages", "motion"):
        new = window.within(getattr(tables, table), "time")
        new = new.assign(upload_id=upload.id) if table == "passages" else new
        ids |= _add_events(frames, table, new, f" (upload {upload.id})", notes)
    reviews = tables.reviews
    if len(tables.passages):
        reviews = reviews.assign(passage_id=reviews["passage_id"].map(ids))
    known = joined(frames["passages"][["id"]], frames["motion"][["id"]])["id"]
    reviews = reviews[reviews["passage_id"].isin(known)]
    read_at = (upload.imported_at or upload.created_at).astimezone(window.zone).replace(tzinfo=None)
    _add_reviews(frames, reviews.assign(read_at=np.datetime64(read_at, "us")))
    frames["watched"] = joined(frames["watched"], window.clip(tables.watched)).drop_duplicates()
    # What is set on the site's page goes before what a file says.
    devices = joined(frames["devices"], tables.devices[["device", "ladder", "kind"]])
    stated = devices.mask(devices == "").groupby("device", sort=False).first()
    frames["devices"] = stated.reset_index()
    return notes


def add_uploads(db: Session, frames: Frames, window: Window, season: Season) -> list[str]:
    """Changes `frames`. Returns what was said, when they were read, of the season's own uploads."""
    query = select(Upload).where(
        Upload.site_id == window.site_id,
        Upload.state == "imported",
        ((Upload.first <= window.last) & (Upload.last >= window.first))
        | (Upload.season_id == season.id),
    )
    warnings, spanless = [], []
    answered = {one.upload_id: one for one in answered_uploads(db, window)}
    frames["passages"] = frames["passages"].assign(upload_id=np.nan)
    of_stations = set(frames["passages"]["device"].unique())
    for upload in db.scalars(query.order_by(Upload.imported_at, Upload.id)).all():
        # One of the weeks around the season is evidence, but none of its fish is in the total.
        if (upload.first or season.start) <= season.end and (
            upload.last or season.end
        ) >= season.start:
            warnings += upload.findings["warnings"]
        if upload.tables and upload.findings["rows"].keys() & set(BULK_TABLES):
            tables = with_first_ladder(unpack(upload.tables), answered.values())
            db.expire(upload, ["tables"])
            if upload.id in answered:
                make_room(frames, answered[upload.id], tables.passages)
            known = len(frames["passages"])
            warnings += _add_upload(frames, upload, tables, window)
            if not len(tables.watched) and len(frames["passages"]) > known:
                spanless.append(window.clip(_whole_days(frames["passages"][known:])))
        if upload.id in answered:
            give_way(frames, answered[upload.id])
    if len(frames["watched"]):
        # Passages that came without spans were watched throughout, whatever others say.
        frames["watched"] = joined(frames["watched"], *spanless)
    return warnings + join_twin_devices(frames, of_stations)
