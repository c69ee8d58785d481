"""A simulated season of any size, put straight into the database.

Every passage has a judgement and a clip (without its files). A tenth were drawn for reading, and
nine in ten of those were read. It is a load for timing, and no test of the estimator.
"""

from datetime import UTC, date, datetime

import numpy as np
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from benchmarks.bulk import insert_rows, next_ids
from weirwatch_server.core.context import Context
from weirwatch_server.store import models
from weirwatch_server.store.models import Clip, Device, Judgement, Passage, Reading, Seen
from weirwatch_server.store.models.review import ReviewTask
from weirwatch_server.store.revision import touch_site

FIRST, LAST = date(2024, 9, 1), date(2024, 12, 30)
_START, _END = datetime(2024, 9, 1, tzinfo=UTC), datetime(2024, 12, 31, tzinfo=UTC)
_SPECIES = np.array(["chinook", "coho", "steelhead", "not_fish"])
_AUDIT = 0.1
_CHUNK = 100_000


def _add_site(db: Session, name: str) -> tuple[models.Season, Device]:
    river = db.scalar(select(models.River).filter_by(name="Benchmark River"))
    river = river or models.River(name="Benchmark River", simulated=True)
    station = models.Station(name=name)
    season = models.Season(name="Fall 2024", start=FIRST, end=LAST)
    db.add(site := models.Site(river=river, name=name, timezone="UTC"))
    site.stations.append(station)
    site.seasons.append(season)
    db.flush()
    db.add(device := Device(site_id=site.id, station_id=station.id, name="camera", kind="video"))
    db.flush()
    db.add(models.Coverage(site_id=site.id, device_id=device.id, start=_START, end=_END))
    return season, device


def _add_passages(db: Session, device: Device, times: np.ndarray, rng: np.random.Generator) -> None:
    count, site = len(times), {"site_id": device.site_id}
    own = site | {"station_id": device.station_id, "device_id": device.id}
    clips, passages = next_ids(db, Clip, count), next_ids(db, Passage, count)
    keys = np.char.zfill(passages.astype(str), 12)
    up = rng.random(count) < 0.9
    truth = rng.choice(_SPECIES, count, p=[0.7, 0.15, 0.1, 0.05])
    guess = np.where(rng.random(count) < 0.9, truth, rng.choice(_SPECIES, count))
    end = times + np.timedelta64(4, "s")
    insert_rows(db, Clip, id=clips, key=keys, start=times, end=end, arrived_at=end, **own)
    seen_as = {"direction": np.where(up, "up", "down"), "length_cm": rng.normal(75, 10, count)}
    seen_as |= {"clip_key": keys, "clip_id": clips, "review_chance": _AUDIT}
    insert_rows(db, Passage, id=passages, key=keys, time=times, **seen_as, **own)
    judged = {"model": "simulated", "species": guess, "confidence": rng.uniform(0.6, 1, count)}
    judged |= {"key": keys, "passage_key": keys, "passage_id": passages, "time": times}
    insert_rows(db, Judgement, id=next_ids(db, Judgement, count), **judged, **own)

    luck = rng.random(count)
    read, waiting = luck < 0.9 * _AUDIT, (luck >= 0.9 * _AUDIT) & (luck < _AUDIT)
    readings = next_ids(db, Reading, int(read.sum()))
    desk = {"source": "desk", "reader": "simulated", "review_chance": _AUDIT, "time": end[read]}
    desk |= {"passage_id": passages[read], "clip_id": clips[read]}
    insert_rows(db, Reading, id=readings, **desk, **site)
    fish = truth[read] != "not_fish"
    ways = {"up": (up[read] & fish).astype(int), "down": (~up[read] & fish).astype(int)}
    seen = next_ids(db, Seen, len(readings))
    insert_rows(db, Seen, id=seen, reading_id=readings, species=truth[read], **ways)
    for rows, state, reading in ((read, "done", readings), (waiting, "open", None)):
        ids = next_ids(db, ReviewTask, int(rows.sum()))
        task = {"passage_id": passages[rows], "clip_id": clips[rows], "reading_id": reading}
        task |= {"state": state, "reasons": ["audit"], "chance": _AUDIT, "blind": True}
        insert_rows(db, ReviewTask, id=ids, rank=rng.random(len(ids)), **task, **site)


def load_big_season(context: Context, passages: int, site: str = "weir", seed: int = 0) -> int:
    """Adds a site of this name with one season, and returns the season's id."""
    rng = np.random.default_rng(seed)
    seconds = np.sort(rng.beta(3, 4, passages)) * (_END - _START).total_seconds()
    times = np.datetime64(FIRST, "us") + (seconds * 1e6).astype("timedelta64[us]")
    with context.session() as db:
        season, device = _add_site(db, site)
    for first in range(0, passages, _CHUNK):
        with context.session() as db:
            _add_passages(db, device, times[first : first + _CHUNK], rng)
    with context.session() as db:
        touch_site(db, season.site_id)
        if not context.database.is_sqlite:
            db.execute(text("ANALYZE"))  # as PostgreSQL would have, while the rows came in
    return season.id
