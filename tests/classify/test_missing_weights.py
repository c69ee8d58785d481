"""With no weights everything still works, and says what it lacks."""

import pytest

from tests.classify.conftest import drawn
from tests.server import events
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
