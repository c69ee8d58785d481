"""Training from uploads, the table of models, and what each station runs."""

from datetime import timedelta

import pytest
from sqlalchemy import update

from tests.classify.fish import colour_classifier, vaki_rows
from tests.classify.test_inference import put_to_use
from tests.classify.test_server import MODELS, SWAPPED, models_used, states
from tests.edge.vaki_rows import HEADER, row
from tests.server import events
from weirwatch.classifier.model_file import pack_manifest
from weirwatch_server.jobs.schedule import classify_passages, plan_training, train_asked
from weirwatch_server.learning.training import train_site
from weirwatch_server.learning.training_examples import training_examples
from weirwatch_server.store.models import Site, Station

pytestmark = pytest.mark.slow

FIRST_MINUTE = -365 * 1440  # in the world's season


def export(days):
    """Twenty labelled fish a day, and one that no one has labelled."""
    rows = []
    for number in (day * 1440 + n for day in days for n in range(21)):
        label, depth = [("Chinook", 160), ("Steelhead", 95)][number % 2]
        label = label if number % 1440 < 20 else ""
        rows.append(
            row(number, minute=FIRST_MINUTE + number, depth=depth + number % 9, label=label)
        )
    return HEADER + b"".join(rows)


def upload(biologist, name, content):
    sent = biologist.post("/api/v1/seasons/1/uploads", files={"files": (name, content)}).json()
    biologist.post(f"/api/v1/uploads/{sent['id']}/import").raise_for_status()
    return sent["id"]


def test_an_uploaded_vaki_export_trains_the_classifier(context, biologist, ingest):
    upload(biologist, "last season.csv", export(range(4)))
    plan_training(context)
    train_asked(context)
    assert [
        (one["name"], one["state"], one["fish"]) for one in biologist.get(MODELS).json()["items"]
    ] == [("vaki-1", "active", 80)]
    ingest(*vaki_rows(10, 1, read=False))
    classify_passages(context)
    assert set(models_used(context)) == {"vaki-1"}
    plan_training(context)
    assert not biologist.get("/api/v1/sites/1/training").json()["running"]


def test_an_uploaded_fish_is_trained_on_once_and_not_after_withdrawal(context, biologist, ingest):
    def examples():
        with context.session() as db:
            return training_examples(context, db, db.get_one(Site, 1), "vaki")

    first = upload(biologist, "a.csv", export(range(3)))
    upload(biologist, "b.csv", export(range(2, 4)))
    found = examples()
    assert len(found) == 80
    fish = found[0].sighting.traits
    same = {"depth_mm": fish.depth_mm, "speed_m_s": fish.speed_m_s, "position": fish.position}
    noon = events.START.replace(fish.day.year, fish.day.month, fish.day.day, 20)
    minute = (noon - events.START) // timedelta(minutes=1)
    ingest(events.passage(minute, **same), events.reading(minute, found[0].species))
    classify_passages(context)
    assert len(examples()) == 80
    biologist.post(f"/api/v1/uploads/{first}/withdraw").raise_for_status()
    assert len(examples()) == 41


def test_the_table_scores_every_model_on_the_same_fish(context, ingest, biologist):
    for rows in (vaki_rows(0, 4), vaki_rows(4, 18, depths=SWAPPED)):
        ingest(*rows)
        classify_passages(context)
        train_site(context, 1)
    assert states(biologist) == {"vaki-1": "retired", "vaki-2": "active"}
    new, old = biologist.get(MODELS).json()["items"]
    assert old["score"]["accuracy"] > 0.9  # on its own test, of other fish
    assert old["comparison"]["accuracy"] < 0.2 < 0.7 < new["comparison"]["accuracy"]
    assert old["comparison"]["fish"] == new["comparison"]["fish"] == 360
    table = biologist.get("/sites/1/classifier").text.partition("Trained on")[2]
    assert "the same 360 read fish" in table
    assert f">{old['score']['accuracy']:.0%}" not in table


@pytest.mark.parametrize(
    ("running", "kind", "state", "said"),
    [
        ("ours", "video", "behind", "is running ours, not the day-one rules"),
        ("local", "video", "own", "is running local, not the day-one rules"),
        ("day-one-rules", "video", "current", "The day-one rules are in use"),
        (None, "vaki", "server", "The server classifies its fish"),
    ],
)
def test_after_a_rollback_the_page_says_what_each_station_runs(
    context, biologist, tmp_path, running, kind, state, said
):
    put_to_use(biologist, pack_manifest(colour_classifier(tmp_path)))
    with context.session() as db:
        health = {"model": running, "sources": [{"kind": kind}]}
        db.execute(update(Station).filter_by(id=1).values(health=health, health_at=events.START))
    page = biologist.post("/models/1/roll-back").text
    assert said in page
    assert ("The day-one rules are in use" in page) == (state in ("current", "server"))
    station = biologist.get("/api/v1/sites/1/station-models").json()[0]
    assert (station["running"], station["wanted"], station["state"]) == (running, None, state)
