"""With no weights everything still works, and says what it lacks."""

import json

import pytest

from tests.classify.conftest import drawn
from tests.journey.rig import AgentProcess, write_config
from tests.programs import wait_for
from tests.server import events
from tests.server.world import World
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.model_file import model_bytes, read_model
from weirwatch_edge.classify.passages import load_classifier
from weirwatch_server.learning.fitting.classifier import train

pytestmark = pytest.mark.slow


def test_a_model_goes_by_size_and_date_and_flags_every_fish(model_file, no_weights, tmp_path):
    station = load_classifier(model_file)
    assert f"the weights of ResNet-50 are not in {no_weights}" in station.warning
    guesses = [station.classify(events.passage(1, length_cm=cm), tmp_path) for cm in (55, 95)]
    assert [max(one.probabilities, key=one.probabilities.get) for one in guesses] == [
        "sockeye",
        "chinook",
    ]
    assert all(one.model == "drawn-without-pictures" for one in guesses)
    assert all("no_network" in one.flags for one in guesses)


def test_training_falls_back_on_edges(no_weights, tmp_path):
    folder = read_pictures(read_folder(drawn(tmp_path / "old", 30, seed=1)))
    assert any("edges alone" in text and "ResNet-50" in text for text in folder.warnings)
    model = read_model(model_bytes(train(folder.examples, "edges")), "edges").classifier
    new = read_folder(drawn(tmp_path / "new", 10, seed=2))
    assert model.fusion.trust["picture"] > 2
    assert sum(model.classify(one.sighting).guess == one.species for one in new.examples) >= 9


def test_a_station_with_no_internet_gets_them_from_its_server(
    live, model_file, biologist, weirwatch, tmp_path, monkeypatch
):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    agent = AgentProcess(tmp_path / "weir")
    server = {"broker": f"mqtt://127.0.0.1:{live.mqtt_port}", "url": live.url, "health_s": 0.3}
    settings = {"station": World.station, "model": str(model_file), "weights": "weights"}
    settings |= {"server": server | {"password": World.station_password}}
    settings |= {"sources": [{"kind": "video_folder", "device": "camera", "folder": str(tmp_path)}]}

    def runs(name):
        def reported():
            return biologist.get("/api/v1/sites/1/station-models").json()[0]["running"] == name

        wait_for(reported, f"the station to run {name}")

    write_config(agent.config, **settings, fetch_weights=False)
    with agent:
        runs("drawn-without-pictures")
    checks = json.loads(weirwatch("edge", "check", "--config", agent.config, "--json").stdout)
    (network,) = (one for one in checks["checks"] if one["subject"] == "network")
    assert not network["ok"]
    assert "ResNet-50 are not in" in network["text"]

    write_config(agent.config, **settings)
    with agent:
        runs("drawn")
    assert (tmp_path / "weir" / "weights" / "resnet50.safetensors").exists()
