"""What readers have said of single fish, as examples to learn from or to test on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, selectinload

from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Example, Sighting
from weirwatch.classifier.passages import crops_of, traits_of
from weirwatch.clip_tracks import TRACKS_NAME
from weirwatch.domain import UNIDENTIFIED, Adipose
from weirwatch_server.core.context import Context
from weirwatch_server.store.models import Passage, Reading, Site
from weirwatch_server.store.models.learning import ModelKind

MAX_FISH: Final[dict[ModelKind, int]] = {"pictures": 2500, "vaki": 20_000, "sonar": 20_000}
RARE_FISH: Final = 50  # of each species are kept, however old
_BATCH: Final = 500

OF_KIND: Final[dict[ModelKind, ColumnElement[bool]]] = {
    "pictures": Passage.clip_key.is_not(None) & Passage.range_m.is_(None),
    "vaki": Passage.depth_mm.is_not(None) & Passage.range_m.is_(None),
    "sonar": Passage.range_m.is_not(None),
}


@dataclass(frozen=True)
class TrainingExample:
    passage: Passage
    example: Example
    drawn: bool  # at random, or in an export that is read whole


def _label(readings: list[Reading]) -> tuple[str, Adipose | None] | None:
    """A senior's word holds over a reader's, and the desk's over an export's.

    None if they disagree or are unsure, or if it is unclear which fish the device measured.
    """
    ranks = [(reading.role == "senior", reading.source == "desk") for reading in readings]
    heard = [r for r, rank in zip(readings, ranks, strict=True) if rank == max(ranks)]
    seen = [
        (fish, reading.source)
        for reading in heard
        for fish in reading.seen
        if reading.certainty != "poor" and not fish.added
    ]
    species = {fish.species for fish, _ in seen}
    if len(species) != 1 or species == {UNIDENTIFIED}:
        return None
    # Only at the desk does "unknown" mean that someone looked for the fin.
    fins = {fish.adipose for fish, source in seen if source == "desk" or fish.adipose != "unknown"}
    return species.pop(), fins.pop() if len(fins) == 1 else None


def crops_at(context: Context, passage: Passage) -> tuple[CropFile, ...]:
    # Where a Vaki's rows share a clip, it is unknown whose its one track is.
    if passage.clip is None or (passage.depth_mm is not None and len(passage.clip.passages) > 1):
        return ()
    return crops_of(context.clip_path(passage.clip, TRACKS_NAME).parent, passage.key)


def each_lesson(
    context: Context,
    db: Session,
    site: Site,
    *conditions: ColumnElement[bool],
    pictures: bool = False,
) -> Iterator[TrainingExample]:
    """The latest to arrive first. With `pictures`, only those that have crops."""
    read = exists().where(Reading.passage_id == Passage.id, Reading.state == "current")
    query = select(Passage).where(Passage.site_id == site.id, read, *conditions)
    query = query.options(
        selectinload(Passage.readings).selectinload(Reading.seen),
        selectinload(Passage.judgement),
        selectinload(Passage.clip),
    )
    page = query = query.order_by(Passage.id.desc()).limit(_BATCH)
    while passages := list(db.scalars(page)):
        for passage in passages:
            readings = [reading for reading in passage.readings if reading.state == "current"]
            label = _label(readings) if readings else None
            crops = crops_at(context, passage) if label and pictures else ()
            if label is None or (pictures and not crops):
                continue
            whole = any(reading.source == "export" for reading in readings)
            # A second reading's chance is that of a passage already drawn, so it is the smaller.
            chances = [reading.review_chance for reading in readings if reading.review_chance]
            chance = (passage.review_chance or max(chances)) if chances and not whole else 1.0
            traits = traits_of(passage, site.zone)
            example = Example(Sighting(traits, crops), *label, 1 / chance, str(traits.day))
            yield TrainingExample(passage, example, whole or bool(chances))
        page = query.where(Passage.id < passages[-1].id)


def training_examples(context: Context, db: Session, site: Site, kind: ModelKind) -> list[Example]:
    """Only of passages that are already judged, so that no model judges a fish that taught it.

    If one did, it would seem faultless on the fish that were read, and bias the estimate.
    """
    examples: list[Example] = []
    tally: Counter[str] = Counter()
    lessons = each_lesson(
        context, db, site, OF_KIND[kind], Passage.judgement.has(), pictures=kind == "pictures"
    )
    for looked, lesson in enumerate(lessons):
        if looked >= 4 * MAX_FISH[kind]:
            break
        if looked < MAX_FISH[kind] or tally[lesson.example.species] < RARE_FISH:
            examples.append(lesson.example)
            tally[lesson.example.species] += 1
    return examples[::-1]
