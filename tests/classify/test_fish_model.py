"""Readers' answers train a site's model of fish or not, and its stations count by it."""

import io
import threading

import numpy as np
import pytest
from PIL import Image
from sqlalchemy import select, update

from tests.classify.conftest import EASY
from tests.programs import wait_for
from tests.server import events
from tests.server.world import World
from weirwatch.classifier.examples import Example, Sighting
from weirwatch.classifier.features import Features
from weirwatch.classifier.fish_model import (
    FISH,
    STOCK,
    TRACK_BACKBONE,
    FishModel,
    fish_model_in_use,
    use_fish_model,
)
from weirwatch.clip_tracks import ClipTrack, ClipTracks, Crop
from weirwatch.domain import NOT_FISH
from weirwatch_edge.agent import open_station
from weirwatch_edge.config import AgentConfig
from weirwatch_edge.inference import Inference
from weirwatch_edge.link.http_sync import HttpSync
from weirwatch_edge.simulate.fish import Fish
from weirwatch_edge.simulate.portraits import portraits
from weirwatch_edge.vision.appearance import NetworkScorer
from weirwatch_server.learning.fitting.fish import usable_tracks
from weirwatch_server.learning.promotion import compare, predict
from weirwatch_server.learning.training import train_site
from weirwatch_server.store.models import Clip, Device, Passage, Reading, Seen


@pytest.fixture(autouse=True)
def _stock_afterwards():
    yield
    use_fish_model(STOCK)


def picture(number):
    """Even ones are fish, so blurred that the stock network doubts them. Odd ones are debris."""
    rng = np.random.default_rng(number)
    if number % 2:
        blotches = rng.integers(60, 200, (4, 9, 3), dtype=np.uint8)
        return Image.fromarray(blotches).resize((200, 80))
    fish = Image.fromarray(portraits(Fish(seed=number), EASY, None, 1, rng)[0])
    return fish.resize((14, 6), Image.Resampling.BOX).resize((200, 80))


def read_clips(context, ingest, count):
    """Fish were counted, and debris was doubted. A reader has answered them all."""
    tracks = ClipTracks(
        tracks=[ClipTrack(boxes=[], crops=[Crop(file="crop_1.jpg", time=0, box=(0, 0, 1, 1))])]
    )
    for number in range(count):
        minute, fish = number * 150, number % 2 == 0
        picture(number).save(crop := io.BytesIO(), "JPEG")
        files = {"crop_1.jpg": crop.getvalue(), "track.json": tracks.model_dump_json().encode()}
        ingest(events.clip(minute, files, device="cam", reason="passage" if fish else "doubtful"))
        ingest(*[events.passage(minute, device="cam", clip_id=f"c{minute}")] * fish)
        with context.session() as db:
            clip = db.scalars(select(Clip).filter_by(key=f"c{minute}")).one()
            context.clip_path(clip, "").mkdir(parents=True)
            for name, content in files.items():
                context.clip_path(clip, name).write_bytes(content)
            passage = db.scalar(select(Passage.id).filter_by(clip_id=clip.id))
            of = {"passage_id": passage} if fish else {"clip_id": clip.id}
            seen = [Seen(species="unidentified", up=1) if fish else Seen(species=NOT_FISH)]
            db.add(Reading(site_id=1, source="desk", reader="r", seen=seen, **of))
            db.execute(update(Device).filter_by(name="cam").values(kind="video"))


@pytest.mark.slow
def test_answers_reach_the_counter_and_a_rollback_takes_them_away(
    context, ingest, client, biologist, tmp_path
):
    def right_of_ten():
        crops = (np.asarray(picture(number))[..., ::-1] for number in range(100, 110))
        looks = map(NetworkScorer().score, crops)
        return sum(one.unlike_a_fish if at % 2 else one.like_a_fish for at, one in enumerate(looks))

    def station_asks_and_runs(name):
        link._take_settings(client.station())
        wait_for(lambda: fish_model_in_use().name == name, name)

    read_clips(context, ingest, 36)
    assert "fish-1 is now in use" in train_site(context, 1)[-1]
    assert "Fish or not: fish-1" in biologist.get("/sites/1/classifier").text
    server = {"broker": "mqtt://127.0.0.1:1", "password": World.station_password}
    config = AgentConfig(station=World.station, data=tmp_path / "weir", server=server)
    config.data.mkdir()
    station = open_station(config)
    link = HttpSync(World.station, "http://testserver", config.server, station)
    (inference := threading.Thread(target=Inference(station).run)).start()
    try:
        assert right_of_ten() <= 7
        station_asks_and_runs("fish-1")
        assert right_of_ten() == 10
        assert "Back to the stock network" in biologist.post("/models/1/roll-back").text
        station_asks_and_runs(STOCK.name)
    finally:
        station.stop.set()
        inference.join()


def track(kind, stock_odds, mark=0.0):
    row = np.zeros((1, TRACK_BACKBONE.body_width), np.float32)
    row[0, :2] = stock_odds, mark
    return Example(Sighting(features=Features(TRACK_BACKBONE, row, row, row, row)), kind)


def by_the_mark():
    return FishModel("site", 1, np.eye(TRACK_BACKBONE.body_width)[1])


def test_what_is_plainly_a_fish_is_neither_learnt_as_weed_nor_taken_for_it():
    turned_back, weed = track(NOT_FISH, 5), track(NOT_FISH, -1)
    assert [one.sighting for one in usable_tracks([turned_back, weed])] == [weed.sighting]
    assert [by_the_mark().odds_of(track(FISH, odds, -6).sighting) for odds in (5, 2)] == [5, -6]


@pytest.mark.parametrize(("lost", "promoted"), [(0, True), (3, False)])
def test_a_model_that_doubts_more_fish_is_not_used_however_much_weed_it_finds(lost, promoted):
    fish = [track(FISH, 0, -2 if number < lost else 5) for number in range(30)]
    weed = [track(NOT_FISH, 0, -5)] * 30
    assert compare(predict(by_the_mark(), fish + weed), STOCK).better == promoted
