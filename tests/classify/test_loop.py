"""A station and a server together: readings, training, promotion, the switch, and fewer flags."""

import io
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image, ImageOps

from tests.classify.conftest import EASY
from tests.classify.fish import colour_classifier
from tests.server import events
from weirwatch import wire
from weirwatch.classifier.folders import read_folder
from weirwatch.classifier.model_file import pack_manifest
from weirwatch.clip_tracks import ClipTrack, ClipTracks, Crop, write_clip_tracks
from weirwatch.errors import WeirwatchError
from weirwatch.station_api import StationSettings
from weirwatch_edge.classify.fetch import follow_model
from weirwatch_edge.classify.judge import load_judge
from weirwatch_edge.clips import describe_files
from weirwatch_edge.judging import Judging
from weirwatch_edge.simulate.fish import Fish, random_fish
from weirwatch_edge.simulate.portraits import portraits
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_edge.station import AGENT, Station
from weirwatch_edge.vision.triggered import make_clip
from weirwatch_server.jobs.learning import plan_training, train_asked
from weirwatch_server.review.draw import draw_new


def wait_until(done):
    deadline = time.monotonic() + 200
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def wanted_model(link):
    return StationSettings.model_validate(link.get("/api/v1/station/settings").json()).model


@contextmanager
def judging(station):
    worker = Judging(station)
    thread = threading.Thread(target=worker.run, daemon=True)
    thread.start()
    try:
        yield worker
    finally:
        station.stop.set()
        thread.join()


class Weir:
    """Fish that swim left past a station's camera."""

    def __init__(self, station, ingest, link):
        self.station, self.ingest, self.link = station, ingest, link
        self.rng, self.truth = np.random.default_rng(0), {}

    def _pass(self, number):
        fish = random_fish(self.rng, ("chinook", "sockeye")[number // 2 % 2], clipped_share=0.5)
        folder = self.station.clips.new_folder(f"c{number}")
        picture = Image.fromarray(portraits(fish, EASY, None, 1, self.rng)[0])
        ImageOps.mirror(picture).save(folder / "crop_1.jpg")
        crops = [Crop(file="crop_1.jpg", time=0, box=(0.1, 0.1, 0.9, 0.9))]
        track = ClipTrack(passage_id=f"p{number}", facing="left", boxes=[], crops=crops)
        write_clip_tracks(folder, ClipTracks(simulated=True, tracks=[track]))
        clip = events.clip(number, device="camera")
        passage = events.passage(number, device="camera", clip_id=clip.id)
        self.station.commit([clip.model_copy(update={"files": describe_files(folder)}), passage])
        self.truth[len(self.truth) + 1] = fish

    def run(self, days, per_day):
        """Returns the judgements, once the server has them and the clips."""
        outbox = self.station.outbox
        for day in days:
            for number in range(per_day):
                self._pass(day * 1440 + 2 * number)
        wait_until(lambda: not outbox.query("SELECT 1 FROM unjudged"))
        rows = outbox.waiting(0, 1000)
        sent = [wire.EVENT.validate_json(row.body) for row in rows]
        self.ingest(*sent)
        outbox.clear([row.number for row in rows])
        for clip in (event for event in sent if event.kind == "clip"):
            for path in (self.station.clips.folder / clip.id).iterdir():
                address = f"/api/v1/station/clips/{clip.id}/{path.name}"
                self.link.put(address, content=path.read_bytes()).raise_for_status()
        return [event for event in sent if event.kind == "judgement"]


def read_the_queue(reader, biologist, truth):
    tasks = biologist.get("/api/v1/sites/1/review/tasks").json()["items"]
    fish_of = {str(task["id"]): truth[task["passage_id"]] for task in tasks}
    while cards := reader.post("/api/v1/sites/1/review/next").json()["cards"]:
        for card in cards:
            fish = fish_of[card["url"].rpartition("/")[2]]
            fin = "present" if fish.adipose else "clipped"
            seen = [{"species": fish.species, "up": 1, "adipose": fin}]
            reader.post(f"{card['url']}/answer", json={"seen": seen}).raise_for_status()


def test_the_whole_loop(context, ingest, client, tmp_path):
    station, link, biologist = Station(tmp_path / "weir"), client.station(), client("biologist")
    weir = Weir(station, ingest, link)
    with judging(station) as agent:
        before = weir.run(range(6), 12)
        assert {(one.model, bool(one.flags)) for one in before} == {("day-one-rules", True)}
        draw_new(context)
        read_the_queue(client("reader"), biologist, weir.truth)

        plan_training(context)
        train_asked(context)
        follow_model(station, link, wanted_model(link))
        wait_until(lambda: agent.model_name == "pictures-1")
        after = sorted(weir.run([6], 20), key=lambda one: int(one.passage_id[1:]))
        pairs = zip(after, list(weir.truth.values())[72:], strict=True)
        named = [(one, fish) for one, fish in pairs if not one.flags]
        assert len(named) >= 16
        assert all(one.species == fish.species for one, fish in named)
        draw_new(context)
        saved = {
            w["model"]: w["saved"] for w in biologist.get("/api/v1/sites/1/reading-saved").json()
        }
        assert saved["day-one-rules"] == 0
        assert saved["pictures-1"] > 0.3

        biologist.post("/api/v1/models/1/roll-back").raise_for_status()
        follow_model(station, link, wanted_model(link))
        wait_until(lambda: agent.model_name == "day-one-rules")

    exported = biologist.get("/api/v1/sites/1/labelled-pictures").content
    zipfile.ZipFile(io.BytesIO(exported)).extractall(tmp_path / "export")
    examples = read_folder(tmp_path / "export").examples
    assert sorted((e.species, e.adipose == "present") for e in examples) == sorted(
        (fish.species, fish.adipose) for fish in list(weir.truth.values())[:72]
    )
    assert len({example.group for example in examples}) == 6
    assert all(example.sighting.crops[0].facing_left for example in examples)


@pytest.fixture
def offered(client, tmp_path):
    packed, biologist = pack_manifest(colour_classifier(tmp_path)), client("biologist")
    biologist.post("/api/v1/sites/1/models", files={"file": ("ours.model", packed)})
    biologist.post("/api/v1/models/1/promote")
    return packed


def test_a_download_resumes_and_a_damaged_one_is_never_used(client, offered, world, tmp_path):
    station, link = Station(tmp_path / "weir"), client.station()
    wanted, statuses = wanted_model(link), []
    link.event_hooks["response"] = [lambda response: statuses.append(response.status_code)]
    partial = station.folder / "models" / f"{wanted.sha256}.part"
    partial.parent.mkdir()
    partial.write_bytes(b"x" * 100)
    with pytest.raises(WeirwatchError, match="damaged"):
        follow_model(station, link, wanted)
    assert station.outbox.recall(AGENT, "model") is None

    partial.write_bytes(offered[:100])
    for model in (wanted, None, wanted):
        follow_model(station, link, model)
    assert (station.folder / station.outbox.recall(AGENT, "model")["path"]).read_bytes() == offered
    assert statuses == [206, 206]
    other = client.station(world.other_station)
    assert other.get(f"/api/v1/station/models/{wanted.sha256}").status_code == 404


def test_the_clip_of_a_vakis_camera_is_classified(model_file, tmp_path):
    scene = Scene((480, 270), [crossing(1, 2, 0.36, kind=Fish("sockeye", length_cm=58))])
    make_clip(film(scene, np.arange(0, 3.5, 0.1), tmp_path / "vaki.mp4"), tmp_path, copy=False)
    judgement = load_judge(model_file).judge(events.passage(1, depth_mm=100), tmp_path)
    assert judgement.model == "drawn"
    assert judgement.probabilities["sockeye"] > 0.8


def test_a_passage_without_crops_is_flagged_and_sonar_is_left_to_the_server(model_file, tmp_path):
    judge = load_judge(model_file)
    judgement = judge.judge(events.passage(1, length_cm=90), tmp_path)
    assert (judgement.model, judgement.flags) == ("day-one-rules", ["untrained"])
    assert judge.judge(events.passage(2, range_m=8), tmp_path) is None


def test_the_day_one_rules_load_no_numpy():
    script = (
        "import sys; from weirwatch_edge.classify.judge import load_judge; load_judge(None); "
        "print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
