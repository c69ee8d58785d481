"""The model that 0.1.0 kept in tests/released, after an upgrade and on a fresh install."""

import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import select

from tests.classify.conftest import drawn
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Sighting, Traits
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.model_file import load_model
from weirwatch.classifier.trained_model import runnable
from weirwatch.errors import NotEstimableError
from weirwatch.pretrained.catalogue import CATALOGUE, NETWORK_OF_0_1
from weirwatch.pretrained.weights import copy_weights, find_weights
from weirwatch_server.core.context import open_context
from weirwatch_server.learning.registry import promote
from weirwatch_server.learning.training import challenge
from weirwatch_server.store.models import Site, Station
from weirwatch_server.store.models.learning import SiteModel

pytestmark = pytest.mark.slow

# What 0.1.0 itself gives for the crops of each kept clip: sockeye, and the fin being there.
GAVE = {1: (0.00278820, 0.970135), 2: (0.00418127, 0.990151)}


@pytest.fixture
def server(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "released/0.1.0/simulated.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "server"


@pytest.fixture(scope="module")
def old_weights():
    return find_weights(CATALOGUE[NETWORK_OF_0_1])


def kept_model(server):
    return runnable(load_model(next(server.glob("files/models/641e*"))).classifier)


def fish(server, clip):
    crops = sorted(server.glob(f"files/clips/0/{clip}/*.jpg"))
    return Sighting(Traits(date(2025, 10, 1), 70), tuple(map(CropFile, crops)))


def assert_works_as_it_did(server):
    model, warning = kept_model(server)
    assert (model.name, warning) == ("drawn", "")
    for clip, numbers in GAVE.items():
        now = model.classify(fish(server, clip))
        assert (now.species, now.adipose, now.flags) == ("chinook", "present", [])
        assert (now.probabilities["sockeye"], now.adipose_confidence) == pytest.approx(
            numbers, 1e-3
        )


def test_an_upgrade_keeps_its_numbers_and_saves_its_weights(server, tmp_path, monkeypatch):
    monkeypatch.setenv("WEIRWATCH_WEIGHTS", str(tmp_path / "weights"))
    assert_works_as_it_did(server)
    assert (tmp_path / "weights" / "efficientnet-lite0.pth").exists()


def test_a_fresh_install_runs_it_in_part_and_whole_once_given_the_weights(
    server, old_weights, no_weights
):
    model, warning = kept_model(server)
    assert "only a computer that ran weirwatch 0.1.0 has them" in warning
    big = model.classify(replace(fish(server, 1), traits=Traits(length_cm=90)))
    assert (big.guess, big.flags[0]) == ("chinook", "no_network")
    copy_weights(old_weights, CATALOGUE[NETWORK_OF_0_1], no_weights)
    assert_works_as_it_did(server)


def test_a_fresh_server_replaces_it_unless_a_station_still_runs_it(server, tmp_path, request):
    folder = drawn(tmp_path / "drawn", 40, seed=1, species=("chinook", "steelhead"), hidden_share=0)
    examples = read_pictures(read_folder(folder)).examples
    request.getfixturevalue("no_weights")

    def train_while_the_station_runs(name):
        with context.session() as db:
            promote(db, "test", db.get_one(SiteModel, 1))
            db.get_one(Station, 1).health = {"model": name, "sources": []}
            db.refresh(site := db.get_one(Site, 1), ["river"])
        return challenge(context, site, "pictures", examples, None)

    with open_context(server) as context:
        with pytest.raises(NotEstimableError, match=r"drawn stays.*Copy them from the station"):
            train_while_the_station_runs("drawn")
        assert "pictures-1 is now in use" in train_while_the_station_runs("drawn-without-pictures")
        with context.session() as db:
            assert db.scalar(select(SiteModel.state).filter_by(name="drawn")) == "retired"
