"""Training from uploads, the table of models, and what each station runs."""

import pytest
from sqlalchemy import update

from tests.classify.fish import colour_classifier, vaki_rows
from tests.classify.test_inference import put_to_use
from tests.classify.test_server import MODELS, SWAPPED, states
from tests.server import events
from weirwatch.classifier.model_file import pack_manifest
from weirwatch_server.jobs.schedule import classify_passages
from weirwatch_server.learning.training import train_site
from weirwatch_server.store.models import Station

pytestmark = pytest.mark.slow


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
