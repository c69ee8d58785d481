"""Each line of the ledger, against arithmetic done apart from the code."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.counter.cases import daily, day, estimate, passages, reviews, trials, warned
from weirwatch_server.estimate.counter.result import Ledger


def test_passages_alone_measure_only_descents():
    result = estimate(passages=passages(10, direction=["up"] * 8 + ["down"] * 2))
    assert result.ledger == Ledger(8, -2, None, None, None, None, None)
    assert (result.estimate, result.low, result.high) == (6, 6, 6)
    assert warned(result, "does not make the count exact")


def test_every_line_at_once():
    result = estimate(
        passages=passages(110, direction=["up"] * 100 + ["down"] * 10),
        reviews=[
            reviews(range(70)),
            reviews(range(70, 75), up=3),
            reviews(range(75, 90), "coho"),
            reviews(range(90, 100), "not_fish", up=0),
            reviews(range(100, 110), up=0, down=1),
        ],
        fallback=pd.DataFrame({"ascents": [170], "repeats": [6]}),
        trials=trials([25] * 4, [20] * 4),
        bypass=pd.DataFrame({"date": day([1, 2]), "through": 45, "around": 5}),
    )
    # 85 ascents less 10 descents less 85 * 6/170 is 72; over 0.8 is 90; over 0.9 is 100.
    assert result.estimate == approx(100)
    assert astuple(result.ledger) == approx((100, -13, -10, -15, None, 10 + 18, 10))
    assert (result.parts["extra_in_clip"], result.parts["undetected"]) == approx((10, 18))
    assert sum(d.estimate for d in result.days) == approx(100)
    assert sum(d.covariance for d in result.days) == approx(result.se**2)
    assert result.low < 100 < result.high
    assert sum(source.share for source in result.variance) == approx(1)


def test_unidentified_fish_are_shared_by_their_own_week():
    first = ["chinook"] * 6 + ["coho"] * 2 + ["unidentified"] * 4
    second = ["chinook"] * 2 + ["coho"] * 8 + ["unidentified"] * 2
    result = estimate(passages=passages(24, 14), reviews=reviews(range(24), first + second))
    assert result.parts["unidentified_shared"] == approx(4 * 6 / 8 + 2 * 2 / 10)
    assert result.estimate == approx(8 + 3.4)


def test_a_senior_has_the_last_word_and_stands_for_the_unchecked():
    said = ["coho" if n % 40 == 0 else "chinook" for n in range(0, 400, 4)]
    result = estimate(
        passages=passages(400),
        reviews=[reviews(range(400)), reviews(range(0, 400, 4), said, role="senior", reader="s")],
    )
    assert result.ledger.observer == approx(-40, abs=1)
    assert result.se == approx(400 * np.sqrt(0.1 * 0.9 / 100 * 0.75), rel=0.2)


def test_two_readers_of_one_clip_do_not_double_its_fish():
    read = [reviews(range(10)), reviews(range(10), reader="b")]
    assert estimate(passages=passages(10), reviews=read).estimate == 10


def test_readings_are_weighted_by_their_chances():
    """Flagged clips, all read, are all debris. Counted as a sample, they would halve the total."""
    flagged = np.arange(1100) % 11 == 0
    audited = np.flatnonzero(~flagged)[::10]
    result = estimate(
        passages=passages(1100, review_chance=np.where(flagged, 1, 0.1)),
        reviews=[reviews(np.flatnonzero(flagged), "not_fish", 0), reviews(audited)],
    )
    assert result.estimate == approx(1000, abs=1)
    assert result.high > result.low


def test_a_clip_picked_by_hand_counts_for_itself_only():
    result = estimate(
        passages=passages(500, review_chance=0.1),
        reviews=[reviews(range(0, 500, 10)), reviews(range(1, 200, 10), "coho", hand_picked=True)],
    )
    assert result.estimate == approx(480, abs=1)


def test_a_classifier_that_changes_its_bias_leaves_the_total_alone():
    """Half are coho throughout. The first model is right; the second calls everything Chinook."""
    true = np.where(np.arange(2000) % 2, "chinook", "coho")
    guess = np.where(np.arange(2000) < 1000, true, "chinook")
    read = np.arange(0, 2000, 5)
    result = estimate(
        passages=passages(2000, 56, species=guess, review_chance=0.2),
        reviews=reviews(read, true[read]),
    )
    assert result.estimate == approx(1000, rel=0.01)


def test_lost_clips_are_taken_to_be_like_their_neighbours():
    ids = np.arange(400)
    lost, species = (ids >= 200) & (ids % 4 > 0), np.where(ids < 200, "coho", "chinook")
    result = estimate(
        passages=passages(400, 28, review_chance=1.0, clip_lost=lost),
        reviews=reviews(ids[~lost], species[~lost]),
    )
    assert result.estimate == approx(200, abs=5)
    assert warned(result, "150 clips never arrived")


def test_with_no_chances_reading_is_assumed_random_with_a_warning():
    read = np.arange(0, 1000, 5)
    result = estimate(
        passages=passages(1000), reviews=reviews(read, np.where(read % 4, "chinook", "coho"))
    )
    assert result.estimate == approx(750, rel=0.01)
    assert result.se == approx(1000 * np.sqrt(0.75 * 0.25 / 200 * 0.8), rel=0.2)
    assert warned(result, "assumed to be random")


def test_a_raw_trial_is_not_corrected_for_false_counts_twice():
    """A fifth of detections are debris, so at a raw ratio of 1 a fifth of fish are missed."""
    seen = [reviews(range(80)), reviews(range(80, 100), "not_fish", 0)]
    raw = trials([50] * 4, [50] * 4, basis="raw")
    result = estimate(passages=passages(100), reviews=seen, trials=raw)
    assert (result.ledger.false, result.ledger.missed) == approx((-20, 20))


def test_with_no_readings_a_raw_ratio_stands_for_false_and_missed():
    result = estimate(passages=passages(100), trials=trials([40] * 4, [50] * 4, basis="raw"))
    assert (result.ledger.false, result.ledger.missed) == (None, approx(-20))
    assert warned(result, "false and missed counts together")


def test_turbidity_is_chosen_where_it_sets_the_detection_rate():
    turbidity = np.tile([2.0, 10, 20, 30], 7)
    rate = 1 / (1 + np.exp(turbidity / 10 - 3))
    true = np.where(turbidity == 30, 400, 100)
    result = estimate(
        daily=daily(true * rate),
        trials=trials([100] * 12, (100 * rate[:12]).round(), date=day(np.arange(12))),
        conditions=pd.DataFrame(
            {"date": day(np.arange(28)), "turbidity_ntu": turbidity, "flow_cfs": np.arange(28) + 99}
        ),
    )
    assert result.rates[0].models[0].covariates == ["turbidity_ntu"]
    assert result.estimate == approx(true.sum(), rel=0.01)


@pytest.mark.parametrize(("with_trials", "added"), [(False, 20), (True, 25)])
def test_fish_in_quiet_clips_are_expanded_unless_trials_cover_them(with_trials, added):
    ids = [f"q{n}" for n in range(10)]
    result = estimate(
        passages=passages(100),
        motion=pd.DataFrame({"id": ids, "time": day(1.5), "device": "vaki", "chance": 0.1}),
        reviews=[reviews(range(100)), reviews(ids[:2]), reviews(ids[2:], "not_fish", 0)],
        trials=trials([25] * 4, [20] * 4)[: 4 * with_trials],
    )
    assert result.parts["undetected"] == approx(added)


def test_parallel_ladders_add_and_paired_devices_do_not():
    time = day(np.sort(np.random.default_rng(1).uniform(0, 7, 200))).round("s")
    number = np.arange(200)
    vaki = passages(200, time=time)[number % 10 != 0]
    camera = passages(200, device="camera", id=number + 200, time=time + pd.Timedelta(seconds=40))
    both = [vaki, camera[(number // 10) % 5 != 0]]
    paired = estimate(passages=both)
    assert paired.parts["second_device"] == -144
    assert paired.estimate == approx(180 * 160 / 144, rel=0.002)  # Lincoln-Petersen
    apart = pd.DataFrame({"device": ["vaki", "camera"], "ladder": ["north", "south"]})
    assert estimate(passages=both, devices=apart).ladders == {"north": 180, "south": 160}


def test_splits_and_run_timing():
    fins = ["clipped"] * 10 + ["present"] * 30 + ["unknown"] * 30 + ["present"] * 70
    result = estimate(
        {"runs": {"early": "03-01", "late": "09-12"}},
        passages=passages(140, 14, length_cm=np.where(np.arange(140) % 10, 80, 50)),
        reviews=reviews(range(140), adipose=fins),
        redds=pd.DataFrame({"date": [day(3)], "count": [4]}),
    )
    assert result.splits["adipose"]["clipped"].estimate == approx(70 * 10 / 40)
    assert result.splits["age"]["grilse"].estimate == approx(14)
    assert result.splits["run"]["early"].estimate == approx(100)
    assert [t.date for t in result.timing] == [day(n).date() for n in (1, 6, 12)]
    assert (result.below_weir, result.estimate) == (8, 140)


def test_advice_foretells_what_more_trials_do():
    before, after = (
        estimate({"replicates": 4000}, daily=daily([500] * 7), trials=trials([30] * n, [24] * n))
        for n in (10, 20)
    )
    assert before.next_steps[0].action == "10 more trials"
    assert before.next_steps[0].narrows_by == approx(1 - after.se / before.se, abs=0.05)


def test_the_plan_divides_by_the_mean_ratio_and_adds_daily_variances():
    ratios = np.array([0.7, 0.8, 0.9, 0.8] * 4)
    sizes = np.array([10, 20, 100, 40] * 4)
    result = estimate(
        {"method": "plan", "replicates": 4000},
        daily=daily([80] * 9),
        trials=trials(sizes, sizes * ratios),
    )
    assert result.estimate == approx(720 / 0.8)  # eq. 4-5
    each_day = 80 / 0.8**2 * ratios.std() / 4  # the delta method
    assert result.se == approx(3 * each_day, rel=0.05)  # eq. 6
    assert result.high - result.estimate == approx(1.65 * result.se)  # eq. 7
    assert warned(result, "too narrow")


def test_the_plan_takes_the_video_share_over_its_discrimination():
    said = ["chinook"] * 36 + ["coho"] * 24
    known = ["chinook"] * 40 + ["coho"] * 20
    result = estimate(
        {"method": "plan"},
        passages=passages(120, 1),
        reviews=[reviews(range(60), said), reviews(range(60), known, role="senior", reader="s")],
    )
    assert result.estimate == approx(120 * (36 / 60) / (36 / 40))  # eq. 8-10
