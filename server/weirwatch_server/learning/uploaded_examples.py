"""Labelled Vaki rows that people uploaded, as training examples."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.classifier.examples import Example, Sighting, Traits
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.learning.labels import Answer, label_of
from weirwatch_server.seasons.archive import unpack
from weirwatch_server.store.models.seasons import Upload


def _answer(rows: list[Any]) -> Answer:
    fish = [(row.species, row.adipose) for row in rows if not row.added]
    unsure = any(row.certainty == "poor" for row in rows)
    return Answer(fish, rows[0].role == "senior", False, unsure)


def _examples(tables: CounterTables) -> Iterator[Example]:
    """The latest first."""
    readers: dict[Any, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for review in tables.reviews.itertuples():
        readers[review.passage_id][review.reader, review.role].append(review)
    passages = tables.passages
    read = passages[passages["depth_mm"].notna() & passages["id"].isin(readers)]
    row: Any
    for row in read.sort_values("time", ascending=False, kind="stable").itertuples():
        if label := label_of(list(map(_answer, readers[row.id].values()))):
            measures = row.length_cm, row.depth_mm, abs(row.speed_m_s), row.position
            traits = Traits(row.time.date(), *(None if pd.isna(one) else one for one in measures))
            weight = 1 / row.review_chance if row.review_chance > 0 else 1.0
            yield Example(Sighting(traits), *label, weight, str(traits.day))


def _identity(example: Example) -> tuple[object, ...]:
    """Ids differ between a station's feed and an export of the same fish. Its measures do not."""
    fish = example.sighting.traits
    return fish.day, *(round(one or 0, 2) for one in (fish.depth_mm, fish.speed_m_s, fish.position))


def uploaded_examples(db: Session, site_id: int, known: Sequence[Example]) -> Iterator[Example]:
    """From the site's imported uploads, the latest days first.

    A fish that is among the `known`, or in several uploads, comes once.
    """
    given = Counter(map(_identity, known))
    query = select(Upload).filter_by(site_id=site_id, state="imported")
    for upload in db.scalars(query.order_by(Upload.last.desc(), Upload.id.desc())).all():
        if upload.findings["rows"].get("reviews") and upload.tables:
            tables, own = unpack(upload.tables), Counter[tuple[object, ...]]()
            db.expire(upload, ["tables"])
            for example in _examples(tables):
                own[fish := _identity(example)] += 1
                if own[fish] > given[fish]:
                    yield example
            given |= own
