"""Which model classifies a passage, at the station and on the server."""

import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from sqlalchemy import select

from tests.classify.fish import colour_classifier
from tests.server import events
from weirwatch.classifier.model_file import model_bytes, pack_manifest
from weirwatch.station_api import StationSettings
from weirwatch_edge.classify.passages import load_classifier
from weirwatch_edge.simulate.fish import Fish
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_edge.vision.triggered_clip import make_clip
from weirwatch_server.jobs.schedule import classify_passages
from weirwatch_server.review.sampling import draw_new
from weirwatch_server.store.models import Passage


def put_to_use(biologist, data):
    biologist.post("/api/v1/sites/1/models", files={"file": ("a.model", data)}).raise_for_status()
    biologist.post("/api/v1/models/1/promote").raise_for_status()


def test_a_model_is_served_in_parts_and_only_to_its_own_site(client, world, tmp_path):
    put_to_use(client("biologist"), packed := pack_manifest(colour_classifier(tmp_path)))
    link = client.station()
    wanted = StationSettings.model_validate(link.get("/api/v1/station/settings").json()).model
    address = f"/api/v1/station/models/{wanted.sha256}"
    rest = link.get(address, headers={"Range": "bytes=100-"})
    assert (rest.status_code, rest.content) == (206, packed[100:])
    assert client.station(world.other_station).get(address).status_code == 404


@pytest.fixture(scope="module")
def sockeye_clip(tmp_path_factory):
    folder, video = tmp_path_factory.mktemp("clip"), tmp_path_factory.mktemp("vaki") / "vaki.mp4"
    scene = Scene((480, 270), [crossing(1, 2, 0.36, kind=Fish("sockeye", length_cm=58))])
    make_clip(film(scene, np.arange(0, 3.5, 0.1), video), folder, copy=False)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def vaki(context, ingest, client, picture_model):
    """A site with a model for pictures. Each step returns each row's model, and if drawn."""
    put_to_use(client("biologist"), model_bytes(picture_model))

    class Vaki:
        def rows(self, files, count=1):
            rows = [events.passage(n, depth_mm=100, clip_id="c1") for n in range(count)]
            ingest(events.clip(1, files), *rows)
            return self.step()

        def upload(self, files):
            for name, content in files.items():
                address = f"/api/v1/station/clips/c1/{name}"
                client.station().put(address, content=content).raise_for_status()
            return self.step()

        def step(self):
            classify_passages(context)
            draw_new(context)
            with context.session() as db:
                rows = db.scalars(select(Passage))
                return [(row.judgement.model, row.review_chance is not None) for row in rows]

    return Vaki()


@pytest.mark.slow
def test_a_vakis_row_is_classified_from_its_clip_before_it_is_drawn(vaki, sockeye_clip, db):
    assert vaki.rows(sockeye_clip) == [("day-one-rules", False)]
    assert vaki.upload(sockeye_clip) == [("drawn", True)]
    assert db.get_one(Passage, 1).judgement.probabilities["sockeye"] > 0.8


@pytest.mark.slow
def test_a_clip_that_comes_after_the_draw_changes_no_guess(vaki, sockeye_clip, monkeypatch):
    with monkeypatch.context() as late:
        late.setattr("weirwatch_server.learning.vaki_clips.PICTURE_WAIT", timedelta())
        assert vaki.rows(sockeye_clip) == [("day-one-rules", True)]
    assert vaki.upload(sockeye_clip) == [("day-one-rules", True)]


@pytest.mark.slow
def test_rows_that_share_a_clip_are_classified_by_their_measures(vaki, sockeye_clip):
    assert vaki.rows(sockeye_clip, 2) == [("day-one-rules", True)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("broken", [".json", ".jpg"])
def test_a_clip_that_shows_no_fish_holds_up_no_draw(vaki, sockeye_clip, broken):
    files = {name: b"?" if name.endswith(broken) else data for name, data in sockeye_clip.items()}
    vaki.rows(files)
    assert vaki.upload(files) == [("day-one-rules", True)]


def test_a_passage_without_crops_is_flagged_and_sonar_is_left_to_the_server(model_file, tmp_path):
    station = load_classifier(model_file)
    judgement = station.classify(events.passage(1, length_cm=90), tmp_path)
    assert (judgement.model, judgement.flags) == ("day-one-rules", ["untrained"])
    assert station.classify(events.passage(2, range_m=8), tmp_path) is None


def test_the_day_one_rules_load_no_numpy():
    script = (
        "import sys; from weirwatch_edge.classify.passages import load_classifier; "
        "load_classifier(None); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
