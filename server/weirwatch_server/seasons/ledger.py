"""One line of a season's ledger, opened: its fish, their clips, and the evidence for the rest."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Final

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from weirwatch.clip_tracks import VIDEO_NAME
from weirwatch.domain import NOT_FISH
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.ledger_rows import ledger_rows
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.estimate.counter.result import LINE_PARTS
from weirwatch_server.seasons.frames import joined
from weirwatch_server.seasons.tables.reported import PASSAGE_PREFIX
from weirwatch_server.store.models import Clip, Passage, Site

LINES: Final = {"raw": ("raw",), **LINE_PARTS}
PAGE: Final = 100
_CLIP_PREFIX: Final = "clip-"
# The input tables that a line is estimated from.
_EVIDENCE: Final = {
    "raw": ("daily", "periods"),
    "double": ("fallback",),
    "missed": ("trials", "outages"),
    "bypassed": ("bypass", "breaches"),
}
_DAYS: Final = {"missed": ("filled", "expanded"), "bypassed": ("breach",)}


@dataclass(frozen=True)
class PartTotal:
    """A part of the line, in fish. `listed` is the sum of its rows, and the rest is estimated."""

    part: str
    fish: float | None
    rows: int
    listed: float


@dataclass(frozen=True)
class FishRow:
    """A passage, or a sampled clip in which readers found fish that were not counted.

    Attributes:
        time: On the site's clock.
        fish: What it adds to its part. None for such a clip, which enters as a sample.
        readings: What each reader saw.
        clip: The path of its video or picture, if the server has one.
    """

    id: str
    time: dt.datetime
    device: str
    direction: str
    part: str
    fish: float | None
    predicted: str
    readings: list[str]
    clip: str | None


@dataclass(frozen=True)
class OpenedLine:
    """A ledger line. `rows` has a row for each `FishRow`, and `evidence` its input tables."""

    line: str
    fish: float | None
    parts: list[PartTotal]
    rows: pd.DataFrame
    evidence: dict[str, pd.DataFrame]


def _uncounted(tables: CounterTables, outcome: Outcome) -> pd.DataFrame:
    reviews, motion = tables.reviews, tables.motion
    seen = reviews[(reviews["species"] != NOT_FISH) & (reviews["up"] + reviews["down"] > 0)]
    clips = _within(motion[motion["id"].isin(seen["passage_id"])], outcome)
    return clips.assign(part="undetected", fish=float("nan"), direction="", species="")


def _within(frame: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    first, after = (pd.Timestamp(day) for day in (outcome.result.start, outcome.result.end))
    after += pd.Timedelta(days=1)
    start = frame[next(name for name in ("date", "time", "start") if name in frame)]
    return frame[(start < after) & (frame.get("end", start) >= first)]


def _evidence(tables: CounterTables, outcome: Outcome, line: str) -> dict[str, pd.DataFrame]:
    found = {name: getattr(tables, name) for name in _EVIDENCE.get(line, ())}
    # Trials, watches and tagging studies count whenever they were made.
    dated = found.keys() - {"trials", "bypass", "fallback"}
    found |= {name: _within(found[name], outcome) for name in dated}
    days = [day for day in outcome.result.days if day.method in _DAYS.get(line, ())]
    columns = ("date", "method", "raw", "estimate", "low", "high")
    found["days"] = pd.DataFrame([[getattr(d, n) for n in columns] for d in days], columns=columns)
    return {name: frame for name, frame in found.items() if len(frame)}


def open_line(tables: CounterTables, outcome: Outcome, line: str) -> OpenedLine:
    """One of `LINES`, from an estimate and the tables that it was made from."""
    result = outcome.result
    rows = ledger_rows(tables, outcome.settings, LINES[line])
    if line == "missed" and len(clips := _uncounted(tables, outcome)):
        rows = joined(rows, clips).sort_values("time", kind="stable", ignore_index=True)
    amounts = result.parts | {"raw": result.ledger.raw}
    own = {part: rows["fish"][rows["part"] == part] for part in LINES[line]}
    parts = [PartTotal(p, amounts.get(p), len(fish), float(fish.sum())) for p, fish in own.items()]
    return OpenedLine(
        line, getattr(result.ledger, line), parts, rows, _evidence(tables, outcome, line)
    )


def _readings(tables: CounterTables, ids: "pd.Series[str]") -> dict[str, list[str]]:
    seen: dict[tuple[str, str], list[str]] = defaultdict(list)
    row: Any
    for row in tables.reviews[tables.reviews["passage_id"].isin(ids)].itertuples():
        name = row.species.replace("_", " ")
        ways = [f"{n:g} {name} {way}" for way, n in (("up", row.up), ("down", row.down)) if n]
        reader = f"{row.reader or 'A reader'}{' (senior)' * (row.role == 'senior')}"
        seen[row.passage_id, reader] += ways if ways and row.species != NOT_FISH else ["no fish"]
    found = defaultdict(list)
    for (passage, reader), fish in seen.items():
        found[passage].append(f"{reader}: {', '.join(fish)}")
    return found


def _clips(db: Session, site: Site, rows: pd.DataFrame) -> dict[str, str]:
    """An uploaded row may have an id like a stored one's, so their times must agree too."""

    def numbers(prefix: str) -> list[int]:
        digits = rows["id"].str.extract(rf"^{prefix}([1-9][0-9]{{0,17}})$")[0].dropna()
        return [int(text) for text in digits]

    query = select(Passage.id, Passage.time, Clip).join(Clip, Clip.id == Passage.clip_id)
    sources = {
        PASSAGE_PREFIX: query.where(Passage.id.in_(numbers(PASSAGE_PREFIX))),
        _CLIP_PREFIX: select(Clip.id, Clip.start, Clip).where(Clip.id.in_(numbers(_CLIP_PREFIX))),
    }
    times, found = dict(zip(rows["id"], rows["time"], strict=True)), {}
    for prefix, source in sources.items():
        own = source.where(Clip.site_id == site.id).options(selectinload(Clip.files))
        for number, time, clip in db.execute(own):
            apart = time.astimezone(site.zone).replace(tzinfo=None) - times[f"{prefix}{number}"]
            names = [f.name for f in clip.files if f.available and not f.name.endswith(".json")]
            if names and abs(apart) < dt.timedelta(seconds=1):
                name = VIDEO_NAME if VIDEO_NAME in names else names[0]
                found[f"{prefix}{number}"] = f"/api/v1/clips/{clip.id}/files/{name}"
    return found


def fish_rows(db: Session, site: Site, tables: CounterTables, rows: pd.DataFrame) -> list[FishRow]:
    """A page of `OpenedLine.rows`, each with its readings and its clip."""
    if not len(rows):
        return []
    readings, clips = _readings(tables, rows["id"]), _clips(db, site, rows)
    listed: list[Any] = list(rows.itertuples())
    return [
        FishRow(
            *(row.id, row.time.to_pydatetime(), row.device, row.direction, row.part),
            fish=None if pd.isna(row.fish) else row.fish,
            predicted=row.species,
            readings=readings.get(row.id, []),
            clip=clips.get(row.id),
        )
        for row in listed
    ]


def chosen_rows(opened: OpenedLine, part: str = "", day: dt.date | None = None) -> pd.DataFrame:
    """The line's rows, or only those of one part or one local day."""
    rows = opened.rows
    rows = rows[rows["part"] == part] if part else rows
    return rows[rows["time"].dt.normalize() == pd.Timestamp(day)] if day else rows
