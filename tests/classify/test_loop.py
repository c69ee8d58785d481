"""A real agent and server: readings, training, promotion, the switch, and fewer flags."""

import io
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import func, select, update

from tests.journey.rig import AgentProcess, write_config
from tests.programs import wait_for
from tests.server.world import World
from weirwatch.classifier.folders import read_folder
from weirwatch_edge.simulate.fish import random_fish
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_server.review.audit_probabilities import GATHER_WAIT
from weirwatch_server.store.models import Passage

VIEW_CM, APART_S, FISH_A_DAY = 200, 2.4, 12
SITE = "/api/v1/sites/1"


class Recorder:
    """Films a run of fish each day, and knows which fish passed when."""

    def __init__(self, folder):
        self.folder, self.rng, self.fish = folder, np.random.default_rng(0), {}
        folder.mkdir()

    def record(self, day):
        start, movers = datetime(2024, 10, day, 19, tzinfo=UTC), []
        for number in range(FISH_A_DAY):
            fish = random_fish(self.rng, ("chinook", "sockeye")[number % 2], clipped_share=0.5)
            enters, height = 1 + number * APART_S, (0.3, 0.7)[number // 2 % 2]
            movers.append(crossing(enters, 2, fish.length_cm / VIEW_CM, height, kind=fish))
            self.fish[start + timedelta(seconds=enters + 1)] = fish
        times = np.arange(0, 2 + FISH_A_DAY * APART_S, 1 / 6)
        scene = Scene((400, 200), movers, noise=1)
        made = film(scene, times, self.folder / ".recording.mp4")
        made.rename(self.folder / f"weir_{start:%Y%m%d_%H%M%S}.mp4")

    def fish_at(self, time):
        return self.fish[min(self.fish, key=lambda passed: abs(passed - time))]


@pytest.fixture
def agent(live, tmp_path):
    agent = AgentProcess(tmp_path / "weir")
    server = {"broker": f"mqtt://127.0.0.1:{live.mqtt_port}", "url": live.url}
    server |= {"password": World.station_password, "settings_s": 0.5, "health_s": 0.5}
    source = {"kind": "video_folder", "device": "camera", "folder": str(tmp_path / "videos")}
    source |= {"settle_s": 0, "poll_s": 0.2, "return_s": 0, "quiet_chance": 0}
    source |= {"view_width_cm": VIEW_CM, "clip_px": 160, "pre_roll_s": 0}
    settings = {"station": World.station, "zone": "UTC", "disk": {"keep_free_mb": 0}}
    write_config(agent.config, **settings, server=server, sources=[source])
    return agent


def settled(context, count):
    """The passages, once the server has judgements and clips for all, and has drawn them."""

    def passages():
        with context.session() as db:
            if db.scalar(select(func.count(Passage.id))) < count:
                return None
            rows = db.scalars(select(Passage).order_by(Passage.id)).all()
            whole = all(p.judgement and p.clip and p.clip.arrived_at for p in rows)
            return whole and rows

    wait_for(passages, f"{count} passages", 300)
    with context.session() as db:  # as if the draw had gathered passages for long enough
        db.execute(update(Passage).values(received_at=datetime.now(UTC) - GATHER_WAIT))
    wait_for(lambda: all(passage.review_chance for passage in passages()), "the draw")
    return passages()


def read_the_queue(reader, biologist, truth):
    def all_open():
        tasks = biologist.get(f"{SITE}/review/tasks").json()["items"]
        return all(task["state"] == "open" for task in tasks) and tasks

    fish_of = {str(task["id"]): truth[task["passage_id"]] for task in wait_for(all_open)}
    while cards := reader.post(f"{SITE}/review/next").json()["cards"]:
        for card in cards:
            fish = fish_of[card["url"].rpartition("/")[2]]
            fin = "present" if fish.adipose else "clipped"
            seen = [{"species": fish.species, "up": 1, "adipose": fin}]
            reader.post(f"{card['url']}/answer", json={"seen": seen}).raise_for_status()


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_whole_loop(context, agent, client, tmp_path):
    recorder, biologist = Recorder(tmp_path / "videos"), client("biologist")

    def station_uses(name):
        def reported():
            health = biologist.get("/api/v1/stations/1").json()["health"]
            return health and health["model"] == name

        wait_for(reported, f"the station to use {name}", 300)

    # So that no round starts by itself while the queue is half read.
    biologist.put(f"{SITE}/training", json={"automatic": False}).raise_for_status()
    with agent:
        for day in range(1, 4):
            recorder.record(day)
        before = settled(context, 3 * FISH_A_DAY)
        assert {(p.judgement.model, bool(p.judgement.flags)) for p in before} == {
            ("day-one-rules", True)
        }
        truth = {passage.id: recorder.fish_at(passage.time) for passage in before}
        read_the_queue(client("reader"), biologist, truth)

        biologist.post(f"{SITE}/training").raise_for_status()
        station_uses("pictures-1")
        recorder.record(4)
        passages = settled(context, 4 * FISH_A_DAY)
        models_used = [passage.judgement.model for passage in passages]
        assert models_used == ["day-one-rules"] * 3 * FISH_A_DAY + ["pictures-1"] * FISH_A_DAY
        named = [passage for passage in passages if not passage.judgement.flags]
        assert len(named) >= FISH_A_DAY / 2
        assert all(p.judgement.species == recorder.fish_at(p.time).species for p in named)
        saved = {w["model"]: w["saved"] for w in biologist.get(f"{SITE}/reading-saved").json()}
        assert saved["day-one-rules"] == 0
        assert saved["pictures-1"] > 0

        biologist.post("/api/v1/models/1/roll-back").raise_for_status()
        station_uses("day-one-rules")

    exported = biologist.get(f"{SITE}/labelled-pictures").content
    zipfile.ZipFile(io.BytesIO(exported)).extractall(tmp_path / "export")
    examples = read_folder(tmp_path / "export").examples
    assert sorted((e.species, e.adipose == "present") for e in examples) == sorted(
        (fish.species, fish.adipose) for fish in truth.values()
    )
    assert len({example.group for example in examples}) == 3
    assert all(example.sighting.crops[0].facing_left for example in examples)
