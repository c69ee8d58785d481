"""A programme's own columns: kept with each fish, asked for at the desk, split by and exported."""

import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.counter import cases
from tests.review.scene import cards, draw, policy, read, unsure
from tests.seasons.helpers import API, estimate
from tests.server import events
from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.seasons.uploads.importing import import_tables
from weirwatch_server.store.models import Season

ASKED = "Spawning condition: green, ripe, spent"


def fish_rows(client):
    return list(
        csv.DictReader(io.StringIO(client.get(f"{API}/fish.csv").content.decode("utf-8-sig")))
    )


def totals(split):
    return {kind: part["estimate"] for kind, part in split.items()}


def answer(sex, condition=None, **more):
    own = {"Spawning condition": condition} if condition else None
    return {"seen": [{"species": "chinook", "up": 1, "sex": sex, "own_columns": own} | more]}


@pytest.mark.slow
def test_what_the_desk_asks_for_is_split_by_and_exported(context, client, biologist, ingest):
    biologist.post("/sites/1/review/own-columns", data={"columns": ASKED})
    policy(context)
    ingest(*unsure(4), events.coverage(0, 720))
    draw(context)
    reader = client("reader")
    assert "Spawning condition:" in reader.get("/sites/1/review/desk").text
    refused = reader.post(f"{cards(reader)[0]['url']}/answer", json=answer("male", "rotten"))
    assert refused.status_code == 422
    for given in (("female", "ripe"), ("female", "ripe"), ("male", "spent"), ("unknown",)):
        read(reader, answer(*given))
    splits = estimate(context, biologist)["splits"]
    assert totals(splits["sex"]) == pytest.approx({"female": 8 / 3, "male": 4 / 3})
    assert totals(splits["spawning_condition"]) == pytest.approx({"ripe": 8 / 3, "spent": 4 / 3})
    assert sorted((row["sex"], row["spawning_condition"]) for row in fish_rows(biologist)) == [
        *[("female", "ripe")] * 2,
        ("male", "spent"),
        ("unknown", ""),
    ]
    assert reader.get(f"{API}/fish.csv").status_code == 403


def test_the_table_has_a_row_for_each_fish_with_its_zone(biologist, ingest):
    assert fish_rows(biologist) == []
    twice = [datetime(2024, 11, 3, hour, 30, tzinfo=UTC) for hour in (8, 9)]
    ingest(
        *(events.passage(n, time=time) for n, time in enumerate(twice)),
        events.judgement(0, "coho"),
        *(events.passage(n, length_cm=70) for n in (2, 3)),
        events.reading(2, seen=[{"species": "chinook", "up": 2, "down": 1}]),
        events.reading(3, seen=[{"species": "not_fish"}]),
    )
    names = "time", "direction", "species", "identified_by"
    assert [tuple(row[name] for name in names) for row in fish_rows(biologist)] == [
        *[("2024-10-01T12:02:00-07:00", way, "chinook", "reader") for way in ("up", "up", "down")],
        ("2024-11-03T01:30:00-07:00", "up", "coho", "classifier"),
        ("2024-11-03T01:30:00-08:00", "up", "", ""),
    ]


def test_daily_counts_keep_their_own_columns(context, biologist):
    parts = [cases.daily([n] * 5, own_sex=sex) for n, sex in ((6, "female"), (2, "male"), (4, ""))]
    tables = CounterTables(daily=parts[0]).merged(CounterTables(daily=parts[1]))
    with context.session() as db:
        tables = tables.merged(CounterTables(daily=parts[2]))
        import_tables(db, "test", db.get_one(Season, 1), "by sex", tables)
    split = estimate(context, biologist)["splits"]["sex"]
    assert totals(split) == pytest.approx({"female": 45, "male": 15})


@pytest.mark.slow
def test_the_intervals_of_a_sampled_column_cover_its_kinds():
    covered, shares = [], {"clear": 0.6, "murky": 0.3, "dark": 0.1}
    for seed in range(30):
        rng = np.random.default_rng(seed)
        truth = rng.choice(list(shares), 600, p=list(shares.values()))
        noted = np.where(rng.random(600) < 0.3, truth, "")
        result = cases.estimate(passages=cases.passages(600, 21, own_view=noted))
        split = result.splits["view"]
        assert sum(part.estimate for part in split.values()) == pytest.approx(600)
        covered += [part.low <= (truth == kind).sum() <= part.high for kind, part in split.items()]
    assert 0.8 <= np.mean(covered) <= 0.98


def test_a_column_of_many_values_is_split_only_by_name():
    fish = cases.passages(100, own_tag=np.arange(100) % 20, own_river="Alder")
    assert cases.estimate(passages=fish).splits == {}
    assert len(cases.estimate({"split_by": ("Tag",)}, passages=fish).splits["tag"]) == 20
    with pytest.raises(InputError, match="no column sex to split by; the fish have"):
        cases.estimate({"split_by": ("sex",)}, passages=fish)
