"""All that the desk shows of one task. A blind card holds no answer, so none can leak."""

from typing import Final

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch.clip_tracks import TRACKS_NAME, VIDEO_NAME
from weirwatch.domain import NOT_FISH, Direction
from weirwatch_server.report.formats import number, percent, when, words
from weirwatch_server.review.answers import Fish, readings_of
from weirwatch_server.review.clip_overlap import doubtful_band, passage_band
from weirwatch_server.review.paired_devices import partners_of, seen_by
from weirwatch_server.review.questions import questions_of
from weirwatch_server.review.reasons import describe
from weirwatch_server.store.models import Clip, Judgement, Passage, Reading, Site
from weirwatch_server.store.models.review import ReaderTest, ReaderTestFile, ReviewTask

_API: Final = "/api/v1"
_BY_BAND: Final = (
    "Count what crosses the line: the fish in the bright box, and any with no box within the "
    "band. A fish in a grey box is read elsewhere."
)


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


def _likeliest(guess: Judgement) -> str:
    """It saves a key, even where the classifier would not commit to it."""
    return max(guess.probabilities, key=guess.probabilities.__getitem__, default=guess.species)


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
    if passage.device.kind == "vaki" and passage.clip and len(passage.clip.passages) > 1:
        view.tracks, view.pictures = None, []  # of the most prominent fish, which may be another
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
            view.facts.append(("Classifier", f"{words(_likeliest(guess))}, {sure} sure"))
    return view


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
    way: dict[Direction, int] = {passage.direction: 1}
    up, down = way.get("up", 0), way.get("down", 0)
    return [Fish(species=_likeliest(guess), up=up, down=down, adipose=guess.adipose)]


def _in_words(reading: Reading) -> str:
    parts = []
    for seen in reading.seen:
        counts = [
            f"{count} {way}" for way, count in (("up", seen.up), ("down", seen.down)) if count
        ]
        marks: list[str] = [mark for mark in (seen.adipose, seen.sex) if mark != "unknown"]
        marks += (seen.own_columns or {}).values()
        parts.append(", ".join([words(seen.species), *counts, *marks]))
    doubt = f" ({reading.certainty})" if reading.certainty in ("fair", "poor") else ""
    return "; ".join(parts) + doubt + (f". Note: {reading.note}" if reading.note else "")


def _add_answers(db: Session, card: Card, task: ReviewTask, site: Site) -> None:
    if task.passage is not None:
        card.suggestion = _guess(task.passage)
    elif task.clip.reason == "quiet":
        card.suggestion = [Fish(species=NOT_FISH)]
    readings = readings_of(db, task)
    if task.kind == "picked":
        # Picking a clip must not show the answer that a blind second reading hides.
        readings = [reading for reading in readings if reading.user_id == task.held_by]
    card.earlier = [EarlierReading(reader=r.reader, text=_in_words(r)) for r in readings]
    if len(readings) == 1:
        card.suggestion = [Fish.model_validate(s, from_attributes=True) for s in readings[0].seen]
    elif readings:
        card.suggestion = []
    card.suggestion = [fish for fish in card.suggestion if fish.species in site.species]
    asked = questions_of(site).columns
    for fish in card.suggestion:
        given = (fish.own_columns or {}).items()
        fish.own_columns = {n: choice for n, choice in given if choice in asked.get(n, ())} or None


def task_card(db: Session, task: ReviewTask) -> Card:
    site, clip, passage = task.site, task.clip, task.passage
    card = Card(
        url=f"{_API}/review-tasks/{task.id}",
        kind=task.kind,
        blind=task.blind,
        reasons=[describe(reason) for reason in task.reasons[: 1 if task.blind else None]],
        chance=None if task.blind else task.chance,  # an audit's chance follows the machine's guess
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
            card.band, card.instruction = passage_band(db, passage, clip), _BY_BAND
    elif clip.reason == "doubtful" and clip.device.kind != "vaki":
        card.band, card.instruction = doubtful_band(db, clip), _BY_BAND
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
