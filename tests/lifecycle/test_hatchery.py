import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.hatchery import Release, Sample, TagSurvey, estimate_hatchery
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.imports.hatchery import read_tag_survey
from weirwatch_server.imports.hatchery.releases import read_releases, tag_code
from weirwatch_server.simulate.tags import simulate_tagged_run

RELEASES = {
    "060001": Release("060001", 2021, 400_000, 80_000, 100_000, "Upper"),
    "060002": Release("060002", 2020, 100_000, 100_000, 100_000, "Valley"),
}
# 60 clips, 50 heads, 45 tags, 40 read: each read tag is 10 x 1.2 x 1.125 = 13.5 in the run.
SAMPLE = Sample("river", 5000, 500, {"060001": 30, "060002": 10}, 5, 3, 2, 0, 10, escapement_se=0)


def estimate(*samples, **options):
    return estimate_hatchery(TagSurvey(2024, RELEASES, samples), **options)


def test_an_expansion_worked_by_hand():
    result = estimate(replace(SAMPLE, aged={3: 60, 4: 40}))
    assert (result.shed, result.strata[0].sample_factor) == ("releases", 13.5)
    assert [(g.age, g.production_factor) for g in result.groups] == [(3, 5), (4, 1)]
    assert [g.fish.estimate for g in result.groups] == pytest.approx([30 * 5 * 13.5, 10 * 13.5])
    assert (result.estimate, result.natural.estimate) == pytest.approx((2160, 2840))
    assert [age.natural.estimate for age in result.ages] == pytest.approx([3000 - 2025, 2000 - 135])
    assert result.low < 2160 < result.high and not result.warnings


def test_shed_tags_taken_from_the_heads():
    # The 30 and 10 tags mean clips as 37.5 to 10, and a clip means 4 fish and 1.
    result = estimate(SAMPLE, shed="heads")
    assert result.estimate == pytest.approx(600 * (37.5 * 4 + 10) / 47.5)


def test_the_error_is_that_of_sampling_without_replacement():
    result = estimate(Sample("river", 1000, 600, {"060002": 240}, escapement_se=0))
    assert result.share.se == pytest.approx((0.4 * 0.6 / 600 * (1 - 0.6)) ** 0.5, rel=0.02)
    wider = estimate(Sample("river", 1000, 600, {"060002": 240}, escapement_se=100))
    assert wider.se == pytest.approx((result.se**2 + 40**2) ** 0.5, rel=0.06)


def test_too_many_empty_heads_are_pointed_out():
    assert "33% of heads had no tag" in estimate(replace(SAMPLE, no_tag=22)).warnings[0]


def test_the_counter_is_compared():
    same = estimate(SAMPLE, counter_clips=Interval(0.13, 0.01, 0.11, 0.15)).counter
    assert same.agrees and same.hatchery_share.estimate == pytest.approx(0.432 * 0.13 / 0.12)
    other = estimate(SAMPLE, counter_clips=Interval(0.2, 0.01, 0.18, 0.22))
    assert not other.counter.agrees and "The counter saw 20.0%" in other.warnings[0]


def test_no_clips_give_an_upper_limit_and_clips_with_no_tags_a_refusal():
    result = estimate(Sample("river", 1000, 100))
    assert result.estimate == 0 and 50 < result.high < 110
    with pytest.raises(NotEstimableError, match="no tag was read"):
        estimate(Sample("river", 1000, 100, no_head=4))


counts = st.integers(0, 30)


@given(st.lists(st.tuples(counts, counts, counts, counts), min_size=1, max_size=3))
def test_origins_and_groups_add_up(strata):
    samples = [
        Sample(
            str(n),
            900,
            150,
            {c: v for c, v in zip(RELEASES, (a, b), strict=True) if v},
            no_tag,
            no_head=lost,
        )
        for n, (a, b, no_tag, lost) in enumerate([(1, 0, 0, 0), *strata])
    ]
    result = estimate(*samples)
    assert result.estimate + result.natural.estimate == pytest.approx(result.escapement)
    assert 0 <= result.share.low <= result.share.estimate <= result.share.high <= 1
    expanded = sum(group.fish.estimate for group in result.groups)
    assert min(expanded, result.escapement) == pytest.approx(result.estimate)
    assert sum(age.hatchery.estimate for age in result.ages) == pytest.approx(expanded)


def test_codes_survive_a_spreadsheet():
    assert {
        tag_code(c) for c in ("061234", "61234", "06-12-34", "06 12 34", "61,234", "61234.0")
    } == {"061234"}


def test_rmis_releases(table):
    file = table(
        "tag_code_or_release_id,brood_year,cwt_1st_mark,cwt_1st_mark_count,cwt_2nd_mark,"
        "cwt_2nd_mark_count,non_cwt_1st_mark,non_cwt_1st_mark_count,non_cwt_2nd_mark,"
        "non_cwt_2nd_mark_count,tag_loss_rate",
        "060001,2021,5000,950,0000,10,5000,50,0,2990,0.05",
        "!04ABC,2021,,,,,0000,500,,,",
    )
    assert read_releases(file, {"060001"}, []) == {
        "060001": Release("060001", 2021, 4000, 950, 1000)
    }


def test_recoveries_as_crews_write_them(table):
    releases = table("tag code,brood year,tagged,released", "060001,2021,25,100", "060009,2021,9,1")
    heads = table("CWT,count", "60001,6", "No Tag,2", "lost head,1", "777777,1")
    numbers = {"year": 2024, "escapement": 500, "examined": 50}
    survey = read_tag_survey(releases, heads, clipped=12, **numbers)
    assert survey.samples == [Sample("river", 500, 50, {"060001": 6}, 2, unresolved=1, no_head=3)]
    assert "777777" in survey.warnings[0]
    with pytest.raises(InputError, match="holds 10 fish of river, where 9 were clipped"):
        read_tag_survey(releases, heads, clipped=9, **numbers)
    with pytest.raises(InputError, match="row 3: tag code 060009 has 9 tagged"):
        read_tag_survey(releases, table("tag_code", "060009"), **numbers)
    with pytest.raises(InputError, match=r"row 2.*a status is needed"):
        read_tag_survey(releases, table("tag_code,sex", ",F"), **numbers)


def test_the_command_on_a_simulated_run(weirwatch_json, tmp_path):
    run = simulate_tagged_run(np.random.default_rng(0))
    flags = []
    for name, content in run.files.items():
        (tmp_path / name).write_bytes(content)
        flags += [f"--{name}", tmp_path / name]
    clips = {"clip_share": {"estimate": 0.18, "se": 0.01, "low": 0.16, "high": 0.2}}
    (tmp_path / "counter.json").write_text(
        json.dumps(clips), encoding="utf-16"
    )  # as PowerShell does
    flags += ["--counter", tmp_path / "counter.json", "--catch-sample", tmp_path / "out.csv"]
    result = weirwatch_json("estimate", "hatchery", "--year", 2024, *flags)
    assert abs(result["estimate"] - run.hatchery) < 3 * result["se"] < 0.4 * run.hatchery
    assert result["counter"]["clip_share"]["estimate"] == 0.18
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [row["number_sampled"] for row in rows] == ["700", "300"]
    for row in rows:
        fates = sum(
            int(value) for name, value in row.items() if name.startswith("number_recovered")
        )
        assert fates == int(row["mr_1st_sample_obs_adclips"])


@pytest.mark.parametrize(("written", "fish"), [('"4,200"', 4200), ("4200.5", 4200.5)])
def test_an_escapement_with_a_comma_or_a_fraction(table, written, fish):
    releases = table("tag_code,brood_year,tagged,released", "060001,2021,25,100")
    samples = table("year,escapement,examined", f"2024,{written},300")
    survey = read_tag_survey(releases, table("tag_code", "060001"), samples)
    assert (survey.year, survey.samples[0].escapement) == (2024, fish)
