"""Acts on what was said of uploads that count days which the site had already.

It is done each time that the tables are made, and no row is deleted for it. So when either side
is withdrawn, the other's days come back.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Final

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.imports.counter.combining import FIRST_LADDER, name_first_ladder, shadowed
from weirwatch_server.imports.counter.day_counts import COUNT_TABLES
from weirwatch_server.imports.counter.overlaps import Overlap
from weirwatch_server.seasons.frames import Window
from weirwatch_server.seasons.tables.reported import Frames
from weirwatch_server.store.models.seasons import Upload

# Columns that the tables of counts carry until every answer has been acted on.
ORIGIN: Final = ["upload_id", "created_at"]


@dataclass(frozen=True)
class Answered:
    """An imported upload that overlapped what was stored."""

    upload_id: int
    at: datetime  # when it was imported, by the site's clock
    overlap: Overlap
    window: Window  # its days, and its season's


def answered_uploads(db: Session, window: Window) -> list[Answered]:
    """Those of the window's site, in the order of their import."""
    query = select(Upload).filter_by(site_id=window.site_id, state="imported")
    found = []
    for upload in db.scalars(query.order_by(Upload.imported_at, Upload.id)):
        if stored := upload.findings.get("stored"):
            at = (upload.imported_at or upload.created_at).astimezone(window.zone)
            around = Window.around(upload.season)
            first, last = upload.first or around.first, upload.last or around.last
            own = Window.of(upload.season.site, min(first, around.first), max(last, around.last))
            overlap = Overlap.model_validate(stored)
            found.append(Answered(upload.id, at.replace(tzinfo=None), overlap, own))
    return found


def _second_ladders(answered: Iterable[Answered]) -> list[Window]:
    """Where an upload was said to be another ladder than counts that name no device."""
    return [
        one.window
        for one in answered
        if one.overlap.answer == "ladder" and "" in one.overlap.devices[0]
    ]


def with_first_ladder(tables: CounterTables, answered: Iterable[Answered]) -> CounterTables:
    """An upload's passages, which stop standing for the whole site once it has a second ladder."""
    beside = any(len(w.within(tables.passages, "time")) for w in _second_ladders(answered))
    return name_first_ladder(tables) if beside else tables


def as_answered(table: str, frame: pd.DataFrame, answered: list[Answered]) -> pd.DataFrame:
    """Daily counts or periods, less those that give way to others of the same table."""
    for window in _second_ladders(answered):
        near = frame.index.isin(window.within(frame, COUNT_TABLES[table]).index)
        blank = (frame["device"] == "") & frame["upload_id"].notna() & near
        frame = frame.assign(device=frame["device"].mask(blank, FIRST_LADDER))
    frames = {table: frame}
    for one in answered:
        give_way(frames, one)
    return frames[table]


def _drop(frames: Frames, table: str, among: "pd.Series[bool]", winners: Frames) -> None:
    frame = frames[table]
    if not among.any():
        return
    gone = frame[among][shadowed(table, frame[among], winners)]
    frames[table] = frame.drop(gone.index).reset_index(drop=True)
    if table == "passages":
        frames["reviews"] = frames["reviews"][~frames["reviews"]["passage_id"].isin(gone["id"])]


def make_room(frames: Frames, one: Answered, passages: pd.DataFrame) -> None:
    """Before a replacement's passages are added, since those that they match would else stay."""
    if one.overlap.outcome == "replace":
        _drop(frames, "passages", frames["passages"]["upload_id"].notna(), {"passages": passages})


def give_way(frames: Frames, one: Answered) -> None:
    """Drops the losing side's counts of the shared days. What stations reported never loses.

    Passages, if `frames` has them, are those of this upload and all before it.
    """
    if one.overlap.outcome not in ("same", "replace"):
        return
    counts = {table: frames[table] for table in COUNT_TABLES if table in frames}
    own = {table: frame["upload_id"] == one.upload_id for table, frame in counts.items()}
    earlier = {
        table: ~own[table] & (table == "passages" or frame["created_at"] <= one.at)
        for table, frame in counts.items()
    }
    winning, losing = (earlier, own) if one.overlap.outcome == "same" else (own, earlier)
    winners = {table: frame[winning[table]] for table, frame in counts.items()}
    for table, frame in counts.items():
        against, among = dict(winners), losing[table]
        if table == "passages":
            among = among & frame["upload_id"].notna()
            if one.overlap.same_moments:
                del against[table]  # the few that do not match are what the other record missed
        _drop(frames, table, among, against)
