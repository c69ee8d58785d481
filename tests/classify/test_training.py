from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.classify.fish import measured
from weirwatch.classifier.backbones import EDGES
from weirwatch.classifier.examples import Example, Sighting, Traits, prediction_of
from weirwatch.classifier.features import Features
from weirwatch.classifier.rules import Rules
from weirwatch.classifier.scores import score
from weirwatch_server.learning.fitting.classifier import assign_folds, held_out, train
from weirwatch_server.learning.fitting.evaluation import cross_validate
from weirwatch_server.learning.promotion import compare


def test_a_day_is_never_split_and_folds_are_even():
    examples = measured(200, days=20)
    folds = assign_folds(examples)
    assert len({(e.group, fold) for e, fold in zip(examples, folds, strict=True)}) == 20
    assert np.bincount(folds).tolist() == [40] * 5


@pytest.mark.slow
def test_pictures_that_tell_only_the_day_earn_no_accuracy_and_no_confidence():
    rng, none = np.random.default_rng(0), np.zeros((0, EDGES.back_width), np.float32)
    examples = []
    for day in range(40):
        look = rng.normal(size=(1, EDGES.body_width)).astype(np.float32)
        sighting = Sighting(features=Features(EDGES, look, none, none, none))
        examples += [Example(sighting, ("coho", "chum")[day % 2], group=str(day))] * 2
    found = score(held_out(examples))
    assert found.accuracy < 0.75
    assert found.answered < 0.2


@pytest.mark.slow
def test_confidence_is_calibrated():
    model, new = train(measured(1500, spread=0.3), "m"), measured(6000, seed=1, spread=0.3)
    found = score(list(zip(new, model.classify_all([e.sighting for e in new]), strict=True)))
    assert sum(part.fish > 300 for part in found.calibration) > 4
    for part in (part for part in found.calibration if part.fish > 300):
        assert part.accuracy == pytest.approx(part.confidence, abs=0.05)


@pytest.mark.slow
def test_weights_undo_a_queue_that_favours_one_species():
    # One steelhead in ten was read, and every chinook, where the two look alike.
    run = measured(4000, spread=5)
    read = [
        replace(e, weight=10 if e.species == "steelhead" else 1)
        for number, e in enumerate(run)
        if e.species == "chinook" or number % 10 == 0
    ]
    unweighted = [replace(e, weight=1) for e in read]
    shares = [train(one, "m").classify(Sighting()).probabilities for one in (read, unweighted)]
    assert shares[0]["chinook"] == pytest.approx(0.5, abs=0.06)
    assert shares[1]["chinook"] > 0.85


def test_last_years_run_timing_names_a_fish_of_unknown_size():
    spring = measured(200, chinook=0.05, first=date(2023, 3, 1), days=40)
    fall = measured(200, chinook=0.95, first=date(2023, 10, 1), days=40)
    model = train(spring + fall, "m", forward=True)
    guesses = [model.classify(Sighting(Traits(date(2024, m, 20)))).guess for m in (3, 10)]
    assert guesses == ["steelhead", "chinook"]


def test_a_vaki_length_that_the_label_chose_is_not_used():
    examples = [
        replace(e, sighting=Sighting(Traits(None, 90 if e.species == "chinook" else 50, 120)))
        for e in measured(200)
    ]
    assert cross_validate(examples).accuracy < 0.65


def test_a_size_never_met_is_unfamiliar_and_one_species_is_never_certain():
    model = train(measured(40, chinook=1), "m")
    usual, huge = (model.classify(Sighting(Traits(depth_mm=depth))) for depth in (160, 600))
    assert (usual.species, huge.species) == ("chinook", "unidentified")
    assert usual.confidence < 0.98


def test_scores_count_each_fish_for_those_it_stands_for():
    sure = prediction_of({"coho": 0.9, "chum": 0.1})
    found = score(
        [(Example(Sighting(), "coho", weight=9), sure), (Example(Sighting(), "chum"), sure)]
    )
    assert found.accuracy == pytest.approx(0.9)
    assert found.log_loss == pytest.approx(-0.9 * np.log(0.9) - 0.1 * np.log(0.1))
    assert found.confusion == {"chum": {"chum": 0, "coho": 1}, "coho": {"chum": 0, "coho": 1}}


@pytest.mark.parametrize(
    ("traits", "species"),
    [
        (Traits(date(2024, 10, 15), 90), "chinook"),
        (Traits(date(2024, 2, 15), 58), "steelhead"),
        (Traits(date(2024, 7, 15), 25), "other"),
        (Traits(date(2024, 11, 20), 64), "unidentified"),
        (Traits(date(2024, 10, 15)), "unidentified"),
        (Traits(date(2024, 10, 15), 400), "other"),
        (Traits(), "unidentified"),
    ],
)
def test_day_one_rules_guess_and_always_flag(traits, species):
    prediction = Rules().classify(Sighting(traits))
    assert prediction.species == species
    assert "untrained" in prediction.flags
    assert sum(prediction.probabilities.values()) == pytest.approx(1)


@pytest.mark.slow
def test_a_challenger_must_win_by_more_than_luck():
    new = measured(200, seed=9)
    rival = train(measured(300), "rival")

    def outcome(examples, against):
        model = train(examples, "challenger")
        return compare([(e, model.classify(e.sighting)) for e in new], against).better

    assert outcome(measured(300), Rules())
    assert not outcome(measured(300), rival)
    assert not outcome(measured(300, spread=2), rival)
