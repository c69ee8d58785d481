"""The chance of an audit for each unflagged passage, learnt from the site's readings so far."""

from datetime import timedelta
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.store.base import now
from weirwatch_server.store.models import Passage, Reading, Season, Site

TAUGHT_BY: Final = 20  # readings; with fewer, all chances are equal
LOOK_BACK: Final = timedelta(days=120)
MOST_PASSAGES: Final = 20_000
# Learning reads the season so far, so passages are gathered for it: this many, or for this long.
GATHER: Final = 100
GATHER_WAIT: Final = timedelta(minutes=10)


def _learnt(db: Session, site: Site, passages: list[Passage], share: float) -> dict[int, float]:
    # Here, because a worker that only ingests loads this module, and needs no pandas.
    from weirwatch_server.estimate.counter import CounterTables, reading_chances
    from weirwatch_server.seasons.device_names import device_labels, device_table
    from weirwatch_server.seasons.frames import Window
    from weirwatch_server.seasons.tables.reported import PASSAGE_PREFIX, reported_frames

    latest = max(passage.time for passage in passages)
    earlier = select(Passage.time).where(Passage.site_id == site.id, Passage.time <= latest)
    reach = db.scalar(earlier.order_by(Passage.time.desc()).offset(MOST_PASSAGES).limit(1))
    since = max(reach or latest - LOOK_BACK, latest - LOOK_BACK)
    first, last = (moment.astimezone(site.zone).date() for moment in (since, latest))
    running = select(Season.species).filter_by(site_id=site.id)
    species = set(db.scalars(running.where(Season.start <= last, Season.end >= last)))
    if len(species) != 1:
        return {}  # a design for one species would starve another
    labels = device_labels(db, site.id)
    by_number = {device.id: label for device, label in labels.items()}
    frames = reported_frames(db, Window.of(site, first, last), by_number, site.length_ratios)
    reviews = frames["reviews"].drop(columns="read_at")
    tables = CounterTables(
        frames["passages"], reviews=reviews, devices=device_table(labels), motion=frames["motion"]
    )
    numbers = [passage.id for passage in passages if passage.time >= since]
    names = [f"{PASSAGE_PREFIX}{number}" for number in numbers]
    chances = reading_chances(tables, names, share, species.pop())
    return dict(zip(numbers, chances.tolist(), strict=True))


def audit_chances(
    db: Session, site: Site, passages: list[Passage], share: float
) -> dict[int, float]:
    """By passage. One that is left out waits for more to be gathered."""
    equal = {passage.id: share for passage in passages}
    readings = select(Reading.id).filter_by(site_id=site.id).offset(TAUGHT_BY - 1).limit(1)
    if not passages or share == 1 or db.scalar(readings) is None:
        return equal
    waited = now() - min(passage.received_at for passage in passages)
    if len(passages) < GATHER and abs(waited) < GATHER_WAIT:
        return {}
    return equal | _learnt(db, site, passages, share)
