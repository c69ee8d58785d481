import pytest
from sqlalchemy import select, update

from tests.review.scene import SITE, age, cards, draw, fish, policy, unsure
from tests.server import events
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.models import Device, Passage, Season


def reasons(tasks):
    return [task.reasons for task in tasks]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"confidence": 0.5}, "low_confidence"),
        ({"length_cm": 180}, "odd_length"),
        ({"visibility": 0.1}, "turbid"),
        ({"adipose": "unknown"}, "unclear_adipose"),
        ({"flags": ["overlap"]}, "overlap"),
    ],
)
def test_a_flagged_clip_is_always_queued_and_says_why(context, ingest, fields, reason):
    ingest(*fish(1, **fields))
    [task] = draw(context)
    assert (task.reasons, task.chance, task.blind) == ([reason], 1.0, False)


def test_fish_that_pass_together_are_flagged(context, ingest):
    policy(context, audit_share=0.01)
    ingest(*fish(1), *fish(2, time=events.minute(1.01)), *fish(3))
    assert reasons(draw(context)) == [["several_fish"]] * 2


@pytest.mark.slow
def test_the_rest_are_audited_blind_and_every_passage_keeps_its_chance(context, ingest, db):
    policy(context, audit_share=0.25)
    ingest(*(event for n in range(600) for event in fish(n)))
    tasks = draw(context)
    chances = dict(db.execute(select(Passage.id, Passage.review_chance)).all())
    assert sum(chances.values()) == pytest.approx(150, rel=0.05)
    assert 115 < len(tasks) < 185
    assert all(task.blind and task.chance == chances[task.passage_id] for task in tasks)
    assert len(draw(context)) == len(tasks)


@pytest.mark.slow
def test_audits_go_where_readers_have_found_the_machine_wrong(context, ingest, db):
    def sure(n):
        return n % 2 == 0

    def passages(numbers):
        return [e for n in numbers for e in fish(n, confidence=0.99 if sure(n) else 0.85)]

    truth = [events.reading(n, "coho" if n % 4 == 1 else "chinook") for n in range(400)]
    ingest(*passages(range(400)), *truth)
    draw(context)
    ingest(*passages(range(400, 460)))
    assert draw(context) == []  # too few to be worth a fit, until they have waited
    age(context, minutes=11)
    draw(context)
    chances = dict(db.execute(select(Passage.key, Passage.review_chance)).all())
    easy, hard = ([chances[f"p{n}"] for n in range(first, 460, 2)] for first in (400, 401))
    assert sum(hard) > 1.5 * sum(easy) > 0
    assert sum(easy + hard) == pytest.approx(6, rel=0.25)


def test_a_passage_waits_a_while_for_its_judgement(context, ingest):
    ingest(*fish(1)[:2])
    assert draw(context) == []
    age(context, minutes=2)
    assert reasons(draw(context)) == [["unclassified"]]


def test_a_passage_with_no_clip_or_with_a_label_is_not_queued(context, ingest, db):
    ingest(events.passage(1), *fish(2, confidence=0.1), events.reading(2))
    age(context, minutes=2)
    assert draw(context) == []
    assert db.scalars(select(Passage.review_chance).order_by(Passage.key)).all() == [None, 1.0]


def test_devices_disagree_only_while_both_were_watching(context, ingest, client):
    policy(context, audit_share=0.01)
    ingest(*fish(10), *fish(20), *fish(40), events.coverage(0, 30))
    ingest(events.passage(10.5, id="scanned", depth_mm=150))
    with context.session() as db:
        db.execute(update(Device).values(ladder="fishway"))
        db.execute(update(Device).where(Device.name == "vaki").values(kind="vaki"))
    age(context, minutes=11)
    [task] = draw(context)
    assert task.reasons == ["devices_disagree"]
    assert cards(client("reader"))[0]["views"][1]["facts"] == [["Counted", "nothing"]]
    with context.session() as db:
        matched = db.scalar(select(Passage.id).where(Passage.key == "p10"))
    card = client("reader").post(f"/api/v1/passages/{matched}/pick").json()
    assert ["Body depth", "150 mm"] in card["views"][1]["facts"]


def test_clips_with_no_passage_carry_both_chances_to_the_estimate(context, ingest, db):
    policy(context, doubtful_share=0.5)
    doubtful = [events.clip(n, reason="doubtful") for n in range(1, 41)]
    ingest(events.clip(0, reason="quiet", chance=0.02), *doubtful)
    assert 10 < len(draw(context)) < 32
    motion = season_tables(db, db.get_one(Season, 1)).motion
    assert dict(zip(motion["reason"], motion["chance"], strict=True)) == {
        "quiet": 0.02,
        "doubtful": 0.5,
    }


@pytest.mark.slow
def test_a_clip_that_has_not_arrived_is_visible_and_joins_the_queue_later(
    context, ingest, client, db
):
    ingest(*unsure(1))
    draw(context, arrived=False)
    reader = client("reader")
    assert cards(reader) == []
    assert reader.get(SITE).json()["waiting"] == 1
    assert "not arrived" in reader.get("/sites/1/review").text
    assert season_tables(db, db.get_one(Season, 1)).passages["clip_lost"].tolist() == [True]
    draw(context)
    assert len(cards(reader)) == 1


def test_the_policy_is_set_in_percent_and_refuses_a_chance_of_nothing(client):
    biologist = client("biologist")
    form = dict.fromkeys(("flagged_share", "doubtful_share", "senior_share", "second_share"), 20)
    form |= {"min_confidence": 70, "min_visibility": 0, "min_length_cm": 30, "max_length_cm": 120}
    assert biologist.post("/sites/1/review/policy", data=form | {"audit_share": 0}).is_error
    assert biologist.post("/sites/1/review/policy", data=form | {"audit_share": 5}).is_success
    saved = biologist.get(f"{SITE}/policy").json()
    assert (saved["audit_share"], saved["min_length_cm"], saved["flag_adipose"]) == (
        0.05,
        30,
        False,
    )


def test_a_sonar_is_not_flagged_for_a_fin_that_it_cannot_show(context, ingest):
    ingest(*fish(1, adipose="unknown"), *fish(2, adipose="unknown", device="sonar"))
    with context.session() as db:
        db.execute(update(Device).filter_by(name="sonar").values(kind="sonar"))
    policy(context, audit_share=1)
    assert [task.reasons for task in draw(context)] == [["unclear_adipose"], ["audit"]]
