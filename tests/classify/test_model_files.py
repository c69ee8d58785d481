import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tests.classify.conftest import drawn
from tests.classify.fish import colour_classifier, measured, write_manifest
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Sighting, Traits
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.model_file import load_model, model_bytes, pack_manifest, read_model
from weirwatch.errors import InputError
from weirwatch_server.learning.fitting.classifier import train

SMALL = model_bytes(train(measured(40), "small"))


def changed(name, change):
    with (
        zipfile.ZipFile(io.BytesIO(SMALL)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for member in old.namelist():
            data = old.read(member)
            new.writestr(member, change(data) if member == name else data)
    return out.getvalue()


def array(values):
    np.save(stream := io.BytesIO(), values)
    return lambda _: stream.getvalue()


def index(**values):
    return lambda data: json.dumps(json.loads(data) | values)


def test_a_saved_model_classifies_as_it_did(picture_model, model_file, tmp_path):
    loaded = load_model(model_file)
    assert loaded.simulated
    for example in read_pictures(read_folder(drawn(tmp_path / "new", 3, seed=6))).examples:
        before, after = (
            one.classify(example.sighting) for one in (picture_model, loaded.classifier)
        )
        assert after.probabilities == pytest.approx(before.probabilities, abs=1e-4)
        assert (after.flags, after.adipose) == (before.flags, before.adipose)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("fusion.bias.npy", array(np.array([{}, {}])), "allow_pickle"),
        ("fusion.bias.npy", array(np.array([np.nan, 0])), "other than numbers"),
        ("fusion.bias.npy", array(np.zeros(3)), "not a usable model"),
        ("model.json", index(version=2), "upgrade weirwatch"),
        ("model.json", index(backbone="other/2"), "upgrade weirwatch"),
        ("model.json", index(species=["Not a word", "b"]), "species"),
        ("model.json", lambda _: b" " * 2_000_000, "larger than"),
        ("model.json", lambda _: b"[]", "not a usable model"),
    ],
)
def test_a_bad_model_file_is_refused(name, change, message):
    with pytest.raises(InputError, match=message):
        read_model(changed(name, change), "x.model")


@given(st.integers(0, len(SMALL) - 1), st.integers(1, 255))
def test_a_damaged_file_is_refused_or_unchanged(at, flip):
    damaged, fish = bytearray(SMALL), Sighting(Traits(depth_mm=120))
    damaged[at] ^= flip
    try:
        model = read_model(bytes(damaged), "x").classifier
    except InputError:
        return
    assert model.classify(fish) == read_model(SMALL, "x").classifier.classify(fish)


@pytest.mark.parametrize(
    ("changes", "species", "adipose"),
    [
        ({}, "sockeye", "clipped"),
        ({"channels": "bgr"}, "chinook", "present"),
        ({"temperature": 50}, "unidentified", "unknown"),
    ],
)
def test_a_sites_own_classifier_follows_its_manifest(tmp_path, changes, species, adipose):
    Image.new("RGB", (90, 40), (200, 100, 0)).save(tmp_path / "red.png")
    packed = pack_manifest(colour_classifier(tmp_path, **changes))
    sighting = Sighting(crops=(CropFile(tmp_path / "red.png"),))
    prediction = read_model(packed, "x").classifier.classify(sighting)
    assert (prediction.species, prediction.adipose) == (species, adipose)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"labels": ["a", "b", "c"]}, "2 numbers for 3 labels"),
        ({"size": [64, 64]}, "check size and layout"),
        ({"output": "probabilities"}, "no probabilities"),
        ({"file": "gone.onnx"}, "there is no"),
        ({"file": "net.toml"}, "not one ONNX file"),
        ({"lables": []}, "net.toml: lables"),
    ],
)
def test_a_manifest_that_does_not_fit_says_why(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_model(colour_classifier(tmp_path, **changes))


def test_a_site_may_write_its_own_day_one_rules(tmp_path):
    runs = [{"species": "pink", "length_cm": 48, "length_sd": 5, "peak": [8, 1]}]
    manifest = write_manifest(tmp_path, {"kind": "rules", "name": "north", "runs": runs})
    manifest.write_text(manifest.read_text(), encoding="utf-16")
    rules = load_model(manifest).classifier
    assert rules.classify(Sighting(Traits(length_cm=50))).species == "pink"
    assert rules.classify(Sighting(Traits(length_cm=110))).species == "other"
