"""What the stations reported: passages, coverage, temperatures, triggers and clips."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import FileResponse
from sqlalchemy import Select, select
from sqlalchemy.orm import selectinload

from weirwatch import wire
from weirwatch_server.http_common.access import allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.store.models import (
    Clip,
    Coverage,
    Passage,
    Reading,
    Site,
    Temperature,
    Trigger,
)

router = APIRouter()
AnySite = Annotated[Site, allow(Site)]
# Not for readers: a passage shows the answers that a blind reading hides.
_SEES_ANSWERS: Final = ("biologist", "technician")
_MEDIA_TYPES: Final = {
    "mp4": "video/mp4",
    "jpg": "image/jpeg",
    "png": "image/png",
    "json": "application/json",
}


class EventShown(Shown):
    id: int
    device_id: int


class JudgementShown(Shown):
    model: str
    species: str
    confidence: float
    probabilities: dict[str, float]
    adipose: str
    flags: list[str]


class SeenShown(Shown):
    species: str
    up: int
    down: int
    adipose: str
    sex: str
    category: str
    added: bool
    own_columns: dict[str, str] | None
    length_cm: float | None


class ReadingShown(Shown):
    id: int
    source: str
    time: datetime
    reader: str
    role: str
    certainty: str | None
    review_chance: float | None
    state: str
    seen: list[SeenShown]


class PassageShown(EventShown):
    key: str
    time: datetime
    direction: str
    length_cm: float | None
    depth_mm: float | None
    speed_m_s: float | None
    position: float | None
    range_m: float | None
    visibility: float | None
    flags: list[str]
    clip_id: int | None
    received_at: datetime
    judgement: JudgementShown | None
    readings: list[ReadingShown]


class CoverageShown(EventShown):
    start: datetime
    end: datetime


class TemperatureShown(EventShown):
    time: datetime
    celsius: float
    plausible: bool


class TriggerShown(EventShown):
    time: datetime
    number: int
    clip_name: str | None
    clip_id: int | None


class FileShown(Shown):
    name: str
    size: int
    sha256: str
    available: bool


class ClipShown(CoverageShown):
    reason: str
    chance: float
    arrived_at: datetime | None
    purged_at: datetime | None
    files: list[FileShown]


@dataclass
class _Period:
    start: Annotated[wire.Moment | None, Query(description="Such as 2024-10-01T00:00:00Z.")] = None
    end: Annotated[wire.Moment | None, Query(description="Not included.")] = None

    def of(self, model: Any, site: Site) -> Select[Any]:
        first, last = (model.time,) * 2 if hasattr(model, "time") else (model.start, model.end)
        query = select(model).where(model.site_id == site.id)
        if self.start is not None:
            query = query.where(last >= self.start)
        return query if self.end is None else query.where(first < self.end)


Period = Annotated[_Period, Depends()]


@router.get("/sites/{site_id}/passages", response_model=Page[PassageShown])
def list_passages(
    db: Db, site: Annotated[Site, allow(Site, *_SEES_ANSWERS)], period: Period, paging: Paging
) -> Any:
    """In the order of their arrival, each with the classifier's guess and all its readings."""
    related = (
        selectinload(Passage.judgement),
        selectinload(Passage.readings).selectinload(Reading.seen),
    )
    return paging.of(db, period.of(Passage, site).options(*related))


@router.get("/passages/{passage_id}", response_model=PassageShown)
def get_passage(passage: Annotated[Passage, allow(Passage, *_SEES_ANSWERS)]) -> Passage:
    return passage


@router.get("/sites/{site_id}/coverage", response_model=Page[CoverageShown])
def list_coverage(db: Db, site: AnySite, period: Period, paging: Paging) -> Any:
    """The spans in which each device was watching. All other time is an outage."""
    return paging.of(db, period.of(Coverage, site))


@router.get("/sites/{site_id}/temperatures", response_model=Page[TemperatureShown])
def list_temperatures(db: Db, site: AnySite, period: Period, paging: Paging) -> Any:
    return paging.of(db, period.of(Temperature, site))


@router.get("/sites/{site_id}/triggers", response_model=Page[TriggerShown])
def list_triggers(db: Db, site: AnySite, period: Period, paging: Paging) -> Any:
    """The fish in a Riverwatcher's PC log."""
    return paging.of(db, period.of(Trigger, site))


@router.get("/sites/{site_id}/clips", response_model=Page[ClipShown])
def list_clips(db: Db, site: AnySite, period: Period, paging: Paging) -> Any:
    return paging.of(db, period.of(Clip, site).options(selectinload(Clip.files)))


@router.get("/clips/{clip_id}", response_model=ClipShown)
def get_clip(clip: Annotated[Clip, allow(Clip)]) -> Clip:
    return clip


@router.get("/clips/{clip_id}/files/{name}", response_class=FileResponse)
def get_clip_file(context: Ctx, clip: Annotated[Clip, allow(Clip)], name: str) -> FileResponse:
    """Honours Range, so that a video can be stepped through."""
    file = next((file for file in clip.files if file.name == name), None)
    if file is not None and file.purged_at is not None:
        raise HTTPException(410, "This file was removed because of its age.")
    if file is None or not file.available or not context.clip_path(clip, name).exists():
        raise HTTPException(404, "This file has not arrived.")
    return FileResponse(
        context.clip_path(clip, name),
        media_type=_MEDIA_TYPES[name.rpartition(".")[2]],
        # It never changes, and the review desk fetches the next clip ahead of time.
        headers={"Cache-Control": "private, max-age=3600"},
    )
