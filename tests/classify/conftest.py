from dataclasses import replace

import pytest

from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.model_file import model_bytes
from weirwatch_edge.simulate.portraits import Conditions, write_portraits
from weirwatch_server.learning.fitting.classifier import train

EASY = Conditions(pixels_per_cm=(2.5, 3), pitch=(0, 6), turbidity=(0, 0.2), hidden_share=0.1)


def drawn(folder, count, seed, species=("chinook", "sockeye"), **changes):
    write_portraits(folder, count, replace(EASY, **changes), species=species, crops=1, seed=seed)
    return folder


@pytest.fixture(scope="session")
def picture_model(tmp_path_factory):
    folder = drawn(tmp_path_factory.mktemp("drawn"), 90, seed=1)
    return train(read_pictures(read_folder(folder)).examples, "drawn")


@pytest.fixture
def model_file(picture_model, tmp_path):
    path = tmp_path / "drawn.model"
    path.write_bytes(model_bytes(picture_model, simulated=True))
    return path


@pytest.fixture
def no_weights(tmp_path, monkeypatch):
    """A fresh install with no internet. Gives its empty folder for weights."""
    monkeypatch.setenv("WEIRWATCH_WEIGHTS", str(folder := tmp_path / "weights"))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setattr("weirwatch.pretrained.weights._PACKAGE_OF_0_1", "never_installed")
    return folder
