"""The loop for fish without pictures, and its API."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect
from sqlalchemy import select

from tests.classify.fish import colour_classifier, measured, vaki_rows
from tests.server import events
from tests.web.browser import look
from weirwatch.classifier.model_file import model_bytes, pack_manifest, read_model
from weirwatch_server.ingest.events import store_events
from weirwatch_server.jobs.schedule import classify_passages, plan_training, train_asked
from weirwatch_server.learning.fitting.classifier import train
from weirwatch_server.learning.monitoring import workloads
from weirwatch_server.learning.registry import training_of
from weirwatch_server.learning.training import train_site
from weirwatch_server.learning.training_examples import each_example, training_examples
from weirwatch_server.store.models import Judgement, Passage, Reading, Seen, Site, Station

pytestmark = pytest.mark.slow

MODELS, TRAINING = "/api/v1/sites/1/models", "/api/v1/sites/1/training"
SWAPPED = {"chinook": 95, "steelhead": 160}


def models_used(context):
    with context.session() as db:
        return list(db.scalars(select(Judgement.model).order_by(Judgement.passage_id)))


def states(browser):
    return {model["name"]: model["state"] for model in browser.get(MODELS).json()["items"]}


@pytest.fixture
def arrive(context, ingest):
    def store(*rows):
        ingest(*rows)
        classify_passages(context)

    return store


@pytest.fixture
def trained(context, arrive):
    arrive(*vaki_rows(0, 4))
    train_site(context, 1)


def test_a_promoted_model_classifies_only_later_passages(context, arrive, client):
    arrive(*vaki_rows(0, 4))
    plan_training(context)
    train_asked(context)
    arrive(*vaki_rows(4, 2))
    classify_passages(context)
    assert models_used(context) == ["day-one-rules"] * 80 + ["vaki-1"] * 40
    reader = client("reader")
    assert reader.get(TRAINING).json()["running"] is False
    audit = reader.get("/api/v1/models/1/audit").json()
    assert audit["fish"] == 40
    assert audit["accuracy"] > 0.9
    assert audit["answered"] > 0.8


def test_the_loop_runs_on_postgresql(postgres_context):
    for first in (0, 4):
        with postgres_context.session() as db:
            store_events(db, db.get_one(Station, 1), vaki_rows(first, 4))
        classify_passages(postgres_context)
        plan_training(postgres_context)
        train_asked(postgres_context)
    with postgres_context.session() as db:
        loads = [(load.model, load.passages) for load in workloads(db, 1)]
    assert loads == [("vaki-1", 80), ("day-one-rules", 80)]


def test_a_passage_that_is_not_yet_classified_is_not_trained_on(context, ingest, db):
    ingest(*vaki_rows(0, 1))
    assert training_examples(context, db, db.get_one(Site, 1), "vaki") == []
    classify_passages(context)
    assert len(training_examples(context, db, db.get_one(Site, 1), "vaki")) == 20


def test_the_server_classifies_every_pictureless_passage_once(context, arrive, monkeypatch):
    monkeypatch.setattr("weirwatch_server.learning.inference.BATCH", 7)
    sonar = events.passage(100, range_m=5, length_cm=70, clip_id="c1")
    camera = events.passage(101, length_cm=70, clip_id="c2")
    known = events.passage(102, depth_mm=90), events.judgement(102)
    arrive(*vaki_rows(0, 1, read=False), sonar, camera, *known)
    assert models_used(context) == ["day-one-rules"] * 21 + ["test"]


def test_a_model_is_replaced_only_by_a_better_one(context, trained, arrive, client):
    assert "a fair test needs 30 read fish" in train_site(context, 1)[0]
    arrive(*vaki_rows(4, 2))
    assert "Not clearly better" in train_site(context, 1)[0]
    arrive(*vaki_rows(6, 8, depths=SWAPPED))
    train_site(context, 1)
    browser = client("biologist")
    assert states(browser) == {"vaki-1": "retired", "vaki-2": "rejected", "vaki-3": "active"}
    assert browser.post("/api/v1/models/2/promote").status_code == 422

    assert client("reader").post("/api/v1/models/3/roll-back").status_code == 403
    assert client("outsider").get("/api/v1/models/3").status_code == 404
    assert browser.post("/api/v1/models/3/roll-back").json()["name"] == "vaki-1"
    assert browser.post("/api/v1/models/1/roll-back").json() is None
    assert browser.get(TRAINING).json()["automatic"] is False


def test_training_waits_for_a_day_and_for_new_readings(context, trained, arrive, client):
    def planned(hours_later):
        with context.session() as db:
            training_of(db, 1).finished_at -= timedelta(hours=hours_later)
        plan_training(context)
        return browser.get(TRAINING).json()["running"]

    browser = client("biologist")
    assert not planned(24)
    arrive(*vaki_rows(4, 2))
    assert not planned(-23)
    browser.put(TRAINING, json={"automatic": False})
    assert not planned(23)
    browser.put(TRAINING, json={"automatic": True})
    assert planned(0)


def test_a_lost_model_file_leaves_the_rules_in_charge(context, trained, arrive):
    for path in context.folder("models").iterdir():
        path.unlink()
    arrive(*vaki_rows(4, 2))
    assert set(models_used(context)) == {"day-one-rules"}
    assert "missing: roll it back" in train_site(context, 1)[0]


def read(species, chance=None, **fields):
    seen = [Seen(species=name, up=1) for name in species.split()]
    usual = {"site_id": 1, "passage_id": 1, "source": "desk", "reader": "r"}
    return Reading(seen=seen, review_chance=chance, **usual | fields)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        (lambda: [read("coho", 0.25)], [("coho", 4, True)]),
        (lambda: [read("coho")], [("coho", 1, False)]),
        (lambda: [read("coho", 0.25), read("chum", 0.1, role="senior")], [("chum", 4, True)]),
        (lambda: [read("coho", 0.25), read("chum", 0.05)], []),
        (lambda: [read("coho chum", 0.25)], []),
        (lambda: [read("unidentified", 0.25)], []),
        (lambda: [read("coho", 0.25, certainty="poor")], []),
        (lambda: [read("coho", 0.25, state="withdrawn")], []),
    ],
)
def test_which_readings_are_trained_on_and_with_what_weight(
    context, ingest, db, readings, expected
):
    ingest(events.passage(1))
    db.get_one(Passage, 1).review_chance = 0.25
    db.add_all(readings())
    found = each_example(context, db, db.get_one(Site, 1))
    assert [(one.example.species, one.example.weight, one.drawn) for one in found] == expected


def upload(browser, data, kind="pictures"):
    return browser.post(MODELS, files={"file": ("ours.model", data)}, data={"kind": kind})


def test_an_upload_is_tested_before_it_is_used(context, arrive, client):
    browser, good = client("biologist"), measured(100, first=events.START.date().replace(year=2023))
    assert upload(browser, model_bytes(train(good, "ours")), "vaki").status_code == 201
    train_asked(context)
    assert states(browser) == {"ours": "waiting"}
    arrive(*vaki_rows(0, 2))
    train_site(context, 1)
    assert states(browser)["ours"] == "active"


def test_uploads_are_checked_and_named_apart(client, tmp_path, model_file):
    browser, packed = client("biologist"), pack_manifest(colour_classifier(tmp_path))
    assert "not a usable model" in upload(browser, b"junk").text
    assert "simulated fish" in upload(browser, model_file.read_bytes()).text
    assert "needs pictures" in upload(browser, packed, "sonar").text
    assert [upload(browser, packed).json()["name"] for _ in range(2)] == ["ours", "ours-1"]
    assert read_model(browser.get("/api/v1/models/2/file").content, "x").classifier.name == "ours-1"


def test_the_page_trains_shows_and_rolls_back(arrive, browse, tmp_path):
    page, path = browse("biologist"), "/sites/1/classifier"
    look(page, path, tmp_path / "empty")
    expect(page.get_by_text("The day-one rules are in use")).to_be_visible()
    arrive(*vaki_rows(0, 4))
    page.get_by_role("button", name="Train now").click()
    expect(page.get_by_role("heading", name="Vaki rows: vaki-1")).to_be_visible()
    look(page, "/models/1", tmp_path / "model")
    look(page, path, tmp_path / "full")
    for text in ("Confusion", "Calibration", "Reading saved"):
        expect(page.get_by_text(text).first).to_be_visible()
    page.get_by_role("button", name="Roll back").click()
    expect(page.get_by_text("Back to the day-one rules")).to_be_visible()
