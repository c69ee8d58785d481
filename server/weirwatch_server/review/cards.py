"""All that the desk shows of one task. A blind card holds no answer, so none can leak."""

from datetime import timedelta
from typing import Final

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch.clip_tracks import TRACKS_NAME, VIDEO_NAME
from weirwatch.domain import NOT_FISH, Direction
from weirwatch_server.report.formats import number, percent, when, words
from weirwatch_server.review.answers import Fish
from weirwatch_server.review.partners import partners_of, seen_by
from weirwatch_server.review.reasons import describe
from weirwatch_server.store.models import Clip, Passage, Reading, Site
from weirwatch_server.store.models.review import ReaderTest, ReaderTestFile, ReviewTask

_API: Final = "/api/v1"
_NEIGHBOURS: Final = timedelta(minutes=2)  # longer than any clip


class View(BaseModel):
    """One device's footage and measurements."""

    device: str
    video: str | None = None
    tracks: str | None = None
    pictures: list[str] = []
    passage_key: str | None = None  # which of the tracks is this fish
    facts: list[tuple[str, str]] = []


class EarlierReading(BaseModel):
    reader: str
    text: str


class Card(BaseModel):
    url: str  # add /answer, /undo or /unplayable, and POST
    kind: str
    blind: bool
    reasons: list[str]
    chance: float | None = None
    title: str
    instruction: str
    # The seconds of the video in which a fish with no box belongs to this card and no other.
    band: tuple[float, float] | None = None
    views: list[View]  # its own, then the paired devices'
    suggestion: list[Fish] = []
    earlier: list[EarlierReading] = []


class Hand(BaseModel):
    cards: list[Card]
    left: int  # these included


def _view(clip: Clip | None, device: str) -> View:
    if clip is None:
        return View(device=device)
    files = {f.name: f"{_API}/clips/{clip.id}/files/{f.name}" for f in clip.files if f.available}
    return View(
        device=device,
        video=files.get(VIDEO_NAME),
        tracks=files.get(TRACKS_NAME),
        pictures=[url for name, url in files.items() if name.endswith((".jpg", ".png"))][:6],
    )


def _passage_view(passage: Passage, *, blind: bool) -> View:
    speed = passage.speed_m_s
    measured = {
        "Length": (passage.length_cm, 0, "cm"),
        "Body depth": (passage.depth_mm, 0, "mm"),
        "Speed": (None if speed is None else abs(speed), 2, "m/s"),
        "Height in frame": (passage.position, 0, ""),
        "Range": (passage.range_m, 1, "m"),
    }
    view = _view(passage.clip, passage.device.name)
    view.passage_key = passage.key
    view.facts = [
        (label, f"{number(value, digits)} {unit}".strip())
        for label, (value, digits, unit) in measured.items()
        if value is not None
    ]
    if passage.visibility is not None:
        view.facts.append(("Visibility", percent(passage.visibility)))
    if not blind:
        view.facts.append(("Counted", f"going {passage.direction}"))
        if guess := passage.judgement:
            sure = percent(guess.confidence)
            view.facts.append(("Classifier", f"{words(guess.species)}, {sure} sure"))
    return view


def _band(db: Session, passage: Passage, clip: Clip) -> tuple[float, float]:
    """Clips of fish that follow closely overlap, so each moment goes to the nearest passage."""
    others = select(Passage.time, Passage.id).where(
        Passage.site_id == passage.site_id,
        Passage.time.between(passage.time - _NEIGHBOURS, passage.time + _NEIGHBOURS),
        Passage.device_id == passage.device_id,
    )
    start, end = clip.start, clip.end
    for time, other in db.execute(others):
        halfway = passage.time + (time - passage.time) / 2
        if (time, other) < (passage.time, passage.id):
            start = max(start, halfway)
        elif other != passage.id:
            end = min(end, halfway)
    return (start - clip.start).total_seconds(), (max(start, end) - clip.start).total_seconds()


def _vaki_instruction(db: Session, passage: Passage) -> str:
    """A scanner's stamps are too coarse to say where in the clip its fish is."""
    sharing = select(func.count(), func.count().filter(Passage.id <= passage.id))
    count, position = db.execute(sharing.where(Passage.clip_id == passage.clip_id)).one()
    if count == 1:
        return "Count every fish in the clip."
    more = ", and any after it" if position == count else " only"
    return f"The scanner counted {count} fish in this clip. Give fish number {position}{more}."


def _guess(passage: Passage) -> list[Fish]:
    guess = passage.judgement
    if guess is None:
        return []
    # The likeliest species saves a key, even where the classifier would not commit to it.
    species = max(guess.probabilities, key=guess.probabilities.__getitem__, default=guess.species)
    way: dict[Direction, int] = {passage.direction: 1}
    up, down = way.get("up", 0), way.get("down", 0)
    return [Fish(species=species, up=up, down=down, adipose=guess.adipose)]


def _in_words(reading: Reading) -> str:
    parts = []
    for seen in reading.seen:
        counts = [
            f"{count} {way}" for way, count in (("up", seen.up), ("down", seen.down)) if count
        ]
        marks = [mark for mark in (seen.adipose, seen.sex) if mark != "unknown"]
        parts.append(", ".join([words(seen.species), *counts, *marks]))
    doubt = f" ({reading.certainty})" if reading.certainty in ("fair", "poor") else ""
    return "; ".join(parts) + doubt + (f". Note: {reading.note}" if reading.note else "")


def _readings(db: Session, task: ReviewTask) -> list[Reading]:
    subject = (
        (Reading.clip_id == task.clip_id) & Reading.passage_id.is_(None)
        if task.passage_id is None
        else Reading.passage_id == task.passage_id
    )
    return list(db.scalars(select(Reading).where(subject, Reading.state == "current")))


def _add_answers(db: Session, card: Card, task: ReviewTask, site: Site) -> None:
    if task.passage is not None:
        card.suggestion = _guess(task.passage)
    elif task.clip.reason == "quiet":
        card.suggestion = [Fish(species=NOT_FISH)]
    readings = sorted(_readings(db, task), key=lambda reading: reading.id)
    if task.kind == "picked":
        # Picking a clip must not show the answer that a blind second reading hides.
        readings = [reading for reading in readings if reading.user_id == task.held_by]
    card.earlier = [EarlierReading(reader=r.reader, text=_in_words(r)) for r in readings]
    if len(readings) == 1:
        card.suggestion = [Fish.model_validate(s, from_attributes=True) for s in readings[0].seen]
    elif readings:
        card.suggestion = []
    card.suggestion = [fish for fish in card.suggestion if fish.species in site.species]


def task_card(db: Session, task: ReviewTask) -> Card:
    site, clip, passage = task.site, task.clip, task.passage
    card = Card(
        url=f"{_API}/review-tasks/{task.id}",
        kind=task.kind,
        blind=task.blind,
        reasons=[describe(reason) for reason in task.reasons[: 1 if task.blind else None]],
        chance=task.chance,
        title=when(passage.time if passage else clip.start, site.zone, seconds=True),
        instruction="Count the fish that cross the line. A fish in a grey box is read elsewhere.",
        views=[_view(clip, clip.device.name)],
    )
    if passage is not None:
        card.views = [_passage_view(passage, blind=task.blind)]
        for partner in partners_of(site, passage.device):
            near = [_passage_view(p, blind=task.blind) for p in seen_by(db, partner, passage)[:1]]
            card.views += near or [View(device=partner.name, facts=[("Counted", "nothing")])]
        if passage.device.kind == "vaki":
            card.instruction = _vaki_instruction(db, passage)
        else:
            card.band = _band(db, passage, clip)
            card.instruction = (
                "Count the fish in the bright box, and any with no box that cross the line "
                "within the band. A fish in a grey box is read elsewhere."
            )
    if not task.blind:
        _add_answers(db, card, task, site)
    return card


def turn_card(test: ReaderTest, turn: int, file: ReaderTestFile) -> Card:
    """With no time, track or crop, which would tell one viewing of a file from another file."""
    video = _view(file.clip, file.clip.device.name).video
    return Card(
        url=f"{_API}/reader-tests/{test.id}/turns/{turn}",
        kind="test",
        blind=True,
        reasons=["Reader test"],
        title=f"Turn {turn} of {test.viewings * len(test.files)}",
        instruction="Count every fish that passes, up or down.",
        views=[View(device=file.clip.device.name, video=video)],
    )
