from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tests.classify.conftest import EASY, drawn
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import UNFAMILIAR
from weirwatch.classifier.folders import read_folder
from weirwatch.classifier.pictures import find_fish, open_picture
from weirwatch.classifier.scores import score
from weirwatch_edge.simulate.fish import Fish
from weirwatch_edge.simulate.portraits import portraits


def predicted(model, folder):
    return [(e, model.classify(e.sighting)) for e in read_folder(folder).examples]


def test_new_fish_get_their_species_and_fin(picture_model, tmp_path):
    found = score(predicted(picture_model, drawn(tmp_path, 24, seed=2, hidden_share=0)))
    assert found.accuracy == 1
    assert found.adipose.answered > 0.6
    assert found.adipose.accuracy > 0.9


def test_a_hidden_fin_gets_no_answer(picture_model, tmp_path):
    folder = drawn(tmp_path, 12, seed=3, hidden_share=1, covers=("fish", "edge", "weed"))
    assert {prediction.adipose for _, prediction in predicted(picture_model, folder)} == {"unknown"}


def test_a_fish_that_goes_tail_first_is_classified_alike(picture_model, tmp_path):
    for example, prediction in predicted(picture_model, drawn(tmp_path, 4, seed=4, hidden_share=0)):
        wrong_way = (CropFile(example.sighting.crops[0].path, facing_left=True),)
        backwards = picture_model.classify(replace(example.sighting, crops=wrong_way))
        assert (backwards.guess, backwards.adipose) == (prediction.guess, prediction.adipose)


def test_what_is_no_known_fish_is_unidentified(picture_model, tmp_path):
    example = read_folder(drawn(tmp_path, 1, seed=5)).examples[0]
    squares = np.random.default_rng(0).integers(256, size=(5, 12, 3), dtype=np.uint8)
    Image.fromarray(squares).resize((240, 100), 0).save(example.sighting.crops[0].path)
    prediction = picture_model.classify(example.sighting)
    assert UNFAMILIAR in prediction.flags
    assert (prediction.species, prediction.adipose) == ("unidentified", "unknown")


def test_a_view_is_the_same_in_murky_tinted_water():
    pixels = portraits(Fish(), EASY, None, 1, np.random.default_rng(0))[0]
    murky = (pixels * 0.3 + (110, 80, 30)).round().astype(np.uint8)
    clear, dim = (find_fish(Image.fromarray(one)).body() for one in (pixels, murky))
    assert np.abs(clear - dim).mean() < 0.2 * np.abs(clear).mean()


def test_a_tilted_fish_is_levelled():
    steep = replace(EASY, pitch=(20, 20))
    pixels = portraits(Fish(), steep, None, 1, np.random.default_rng(0))[0]
    assert abs(np.degrees(find_fish(Image.fromarray(pixels)).tilt)) == pytest.approx(20, abs=4)


@pytest.mark.slow
@given(st.integers(8, 400), st.integers(8, 400), st.sampled_from([0, 255, None]))
def test_any_picture_gives_finite_views(width, height, tone):
    noise = np.random.default_rng(width).integers(2, size=(height, width, 3), dtype=np.uint8) * 255
    crop = find_fish(Image.fromarray(noise if tone is None else np.full_like(noise, tone)))
    assert np.abs(crop.body()).max() <= 1
    assert np.abs(crop.back(True)).max() <= 1


def test_a_sixteen_bit_picture_keeps_its_tones(tmp_path):
    Image.fromarray(np.tile(np.uint16([1000, 30000, 60000]), (9, 3))).save(tmp_path / "deep.png")
    assert np.asarray(open_picture(tmp_path / "deep.png"))[0, :3, 0].tolist() == [4, 127, 255]
