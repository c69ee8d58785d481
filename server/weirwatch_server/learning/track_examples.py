"""Camera tracks that readers have seen, as examples of fish and of what is no fish."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Final

from pydantic import ValidationError
from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Example, Sighting, Traits
from weirwatch.classifier.fish_model import FISH
from weirwatch.clip_tracks import TRACKS_NAME, read_clip_tracks
from weirwatch.domain import NOT_FISH
from weirwatch_server.core.context import Context
from weirwatch_server.learning.labels import Answer, label_of
from weirwatch_server.store.models import Clip, Device, Passage, Reading, Seen, Site

MAX_TRACKS: Final = 600  # of fish, and as many of the rest
MIN_TRACKS: Final = 5


def _answer(reading: Reading) -> Answer:
    kind = FISH if any(one.species != NOT_FISH for one in reading.seen) else NOT_FISH
    senior, at_desk = reading.role == "senior", reading.source == "desk"
    return Answer([(kind, "unknown")], senior, at_desk, reading.certainty == "poor")


def _crops(context: Context, clip: Clip, kind: str) -> tuple[CropFile, ...]:
    """Of the track for which the clip was made. Among several, a reader's fish may be another."""
    folder = context.clip_path(clip, TRACKS_NAME).parent
    with suppress(OSError, ValidationError):
        tracks = read_clip_tracks(folder).tracks
        if tracks and (kind == NOT_FISH or clip.passages or len(tracks) == 1):
            paths = (folder / crop.file for crop in tracks[0].crops)
            return tuple(CropFile(path) for path in paths if path.is_file())
    return ()


def _examples(context: Context, db: Session, site: Site, kind: str) -> Iterator[Example]:
    seen: ColumnElement[bool] = Seen.species == NOT_FISH
    said = Reading.state == "current", Reading.seen.any(seen if kind == NOT_FISH else ~seen)
    read = exists().where(Reading.clip_id == Clip.id, *said) | exists().where(
        Passage.clip_id == Clip.id, Reading.passage_id == Passage.id, *said
    )
    query = select(Clip).where(Clip.site_id == site.id, Clip.device.has(Device.kind == "video"))
    query = query.where(Clip.reason != "quiet", read).order_by(Clip.id.desc()).limit(MAX_TRACKS)
    for clip in db.scalars(query).all():
        ids = [passage.id for passage in clip.passages]
        own = Reading.passage_id.in_(ids) if ids else Reading.clip_id == clip.id
        readings = db.scalars(select(Reading).where(own, Reading.state == "current"))
        label = label_of(list(map(_answer, readings)))
        if label and label[0] == kind and (crops := _crops(context, clip, kind)):
            day = clip.start.astimezone(site.zone).date()
            yield Example(Sighting(Traits(day), crops), kind, group=str(day))


def track_examples(context: Context, db: Session, site: Site) -> list[Example]:
    """The latest of each kind, of counted tracks and doubtful ones. None until there are both."""
    examples = list(_examples(context, db, site, NOT_FISH))
    if len(examples) >= MIN_TRACKS:
        examples += _examples(context, db, site, FISH)
    enough = Counter(example.species for example in examples)[FISH] >= MIN_TRACKS
    return examples if enough else []
