"""What readers have said of single fish, as examples to learn from or to test on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Final

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, selectinload

from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Example, Sighting
from weirwatch.classifier.passages import crops_of, traits_of
from weirwatch.clip_tracks import TRACKS_NAME
from weirwatch_server.core.context import Context
from weirwatch_server.learning.labels import Answer, label_of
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


def _answer(reading: Reading) -> Answer:
    fish = [(one.species, one.adipose) for one in reading.seen if not one.added]
    senior, at_desk = reading.role == "senior", reading.source == "desk"
    return Answer(fish, senior, at_desk, reading.certainty == "poor")


def crops_at(context: Context, passage: Passage) -> tuple[CropFile, ...]:
    # Where a Vaki's rows share a clip, it is unknown whose its one track is.
    if passage.clip is None or (passage.depth_mm is not None and len(passage.clip.passages) > 1):
        return ()
    return crops_of(context.clip_path(passage.clip, TRACKS_NAME).parent, passage.key)


def each_example(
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
            label = label_of(list(map(_answer, readings)))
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
    """The latest read fish, and older ones of rare species. The oldest comes first.

    A passage must already be classified, so that no model meets a fish that it trained on. If one
    did, it would seem faultless on the fish that were read, and bias the estimate. Uploaded rows
    are never classified.
    """
    most, classified = MAX_FISH[kind], Passage.judgement.has()
    stored = each_example(context, db, site, OF_KIND[kind], classified, pictures=kind == "pictures")
    found = [one.example for one in islice(stored, 4 * most)]
    if kind == "vaki":
        from weirwatch_server.learning.uploaded_examples import uploaded_examples  # loads pandas

        found += list(islice(uploaded_examples(db, site.id, found), 4 * most))
        found.sort(key=lambda example: example.group, reverse=True)
    examples: list[Example] = []
    tally: Counter[str] = Counter()
    for number, example in enumerate(found):
        if number < most or tally[example.species] < RARE_FISH:
            examples.append(example)
            tally[example.species] += 1
    return examples[::-1]
