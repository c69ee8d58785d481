from dataclasses import replace

import pytest

from weirwatch.classifier.folders import look_at, read_folder
from weirwatch.classifier.model_file import model_bytes
from weirwatch.classifier.training import train
from weirwatch_edge.simulate.portraits import Conditions, write_portraits

EASY = Conditions(pixels_per_cm=(2.5, 3), pitch=(0, 6), turbidity=(0, 0.2), hidden_share=0.1)


def drawn(folder, count, seed, species=("chinook", "sockeye"), **changes):
    write_portraits(folder, count, replace(EASY, **changes), species=species, crops=1, seed=seed)
    return folder


@pytest.fixture(scope="session")
def taught(tmp_path_factory):
    folder = drawn(tmp_path_factory.mktemp("taught"), 90, seed=1)
    return train(look_at(read_folder(folder)).examples, "drawn")


@pytest.fixture
def model_file(taught, tmp_path):
    path = tmp_path / "drawn.model"
    path.write_bytes(model_bytes(taught, simulated=True))
    return path
