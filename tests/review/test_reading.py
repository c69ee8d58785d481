import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from tests.review.scene import (
    CHINOOK,
    COHO,
    SITE,
    age,
    cards,
    draw,
    fish,
    policy,
    read,
    tasks,
    unsure,
)
from tests.server import events
from weirwatch_server.ingest.events import store_events
from weirwatch_server.review import queue
from weirwatch_server.review.answers import disagree
from weirwatch_server.seasons.estimates.cache import refresh
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Device, Reading, Season, Seen, Site, Station, User
from weirwatch_server.store.models.review import ReviewTask


def reviews(context):
    with context.session() as db:
        table = season_tables(db, db.get_one(Season, 1)).reviews
    return table[["reader", "role", "species", "hand_picked"]].to_numpy().tolist()


def test_a_flagged_card_offers_the_machines_answer(context, ingest, client):
    ingest(*fish(1, confidence=0.5, direction="down", adipose="clipped"))
    draw(context)
    [card] = cards(client("reader"))
    assert card["reasons"] == ["The classifier is unsure"]
    assert card["suggestion"] == [
        {"species": "chinook", "up": 0, "down": 1, "adipose": "clipped", "sex": "unknown"}
    ]


def test_audits_and_second_readings_hold_no_answer(context, ingest, client):
    policy(context, audit_share=1, senior_share=1)
    ingest(*fish(1, direction="down"))
    draw(context)
    audit = read(client("reader"), COHO | {"to_senior": True, "note": "surely a coho"})
    [second] = cards(client("senior"))
    for card in (audit, second):
        assert (card["blind"], card["chance"]) == (True, None)
        shown = json.dumps(card).lower()
        assert not any(word in shown for word in ("chinook", "coho", "down", "reader"))


@pytest.mark.slow
@pytest.mark.parametrize("database", ["context", "postgres_context"])
def test_readers_who_ask_at_once_never_share_a_clip(request, database):
    context = request.getfixturevalue(database)
    shared_clip = [events.passage(n, clip_id="c0", flags=["overlap"]) for n in range(20, 26)]
    with context.session() as db:
        judged = [events.judgement(n) for n in range(20, 26)]
        store_events(db, db.get_one(Station, 1), [*unsure(8), *shared_clip, *judged])
    draw(context)

    def deal(name):
        with context.session() as db:
            user = db.scalars(select(User).where(User.name == name)).one()
            return {task.clip_id for task in queue.deal(db, user, db.get_one(Site, 1))}

    with ThreadPoolExecutor(4) as pool:
        hands = list(pool.map(deal, ["reader", "reader2", "senior", "admin"]))
    assert sum(map(len, hands)) == len(set().union(*hands)) >= 7


def test_a_clip_held_too_long_goes_to_the_next_reader(context, ingest, client):
    ingest(*unsure(1))
    draw(context)
    first, second = client("reader"), client("reader2")
    [card] = cards(first)
    assert cards(second) == []
    with context.session() as db:
        db.execute(update(ReviewTask).values(held_until=now() - timedelta(seconds=1)))
    assert cards(second) == [card]
    late = first.post(f"{card['url']}/answer", json=CHINOOK)
    assert "Another reader" in late.json()["detail"]
    second.post(f"{SITE}/release")
    assert cards(first) == [card]


def test_a_disagreement_goes_to_a_senior_who_sees_both_answers(context, ingest, client):
    policy(context, second_share=1)
    ingest(*unsure(1))
    draw(context)
    first = client("reader")
    read(first, CHINOOK)
    assert cards(first) == []
    read(client("reader2"), COHO)
    assert cards(first) == []
    card = read(client("senior"), COHO)
    assert card["reasons"] == ["The readers disagree"]
    assert [one["text"] for one in card["earlier"]] == ["Chinook, 1 up", "Coho, 1 up"]
    # The senior's reading was no random draw, so it must not stand for other readings.
    assert reviews(context)[-1] == ["senior", "senior", "coho", True]


@pytest.mark.slow
def test_readers_who_agree_trouble_no_senior(context, ingest, client):
    policy(context, second_share=1)
    ingest(*unsure(1))
    draw(context)
    read(client("reader"))
    read(client("reader2"))
    assert cards(client("senior")) == []


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [("clipped", "present", True), ("clipped", "unknown", False), ("unknown", "present", False)],
)
def test_a_fin_that_one_reader_could_not_see_is_no_disagreement(one, other, expected):
    readings = [
        Reading(seen=[Seen(species="chinook", up=1, down=0, adipose=fin)]) for fin in (one, other)
    ]
    assert disagree(*readings) == disagree(*readings[::-1]) == expected


def test_undo_withdraws_the_reading_and_its_referral(context, ingest, client, db):
    ingest(*unsure(1))
    draw(context)
    reader, senior = client("reader"), client("senior")
    card = read(reader, COHO | {"to_senior": True})
    assert senior.post(f"{card['url']}/undo").is_error
    assert reader.post(f"{card['url']}/undo").is_success
    assert reviews(context) == [] == cards(senior)
    read(reader, CHINOOK | {"to_senior": True})
    assert db.scalars(select(Reading.state).order_by(Reading.id)).all() == ["withdrawn", "current"]
    read(senior)
    assert "stands" in reader.post(f"{card['url']}/undo").json()["detail"]


def test_an_answer_sent_twice_is_stored_once(context, ingest, client):
    ingest(*unsure(1))
    draw(context)
    reader = client("reader")
    card = read(reader)
    assert reader.post(f"{card['url']}/answer", json=CHINOOK).is_error
    assert len(reviews(context)) == 1


def test_an_unknown_species_is_refused_and_the_clip_stays(context, ingest, client):
    ingest(*unsure(1))
    draw(context)
    reader = client("reader")
    [card] = cards(reader)
    refused = reader.post(f"{card['url']}/answer", json={"seen": [{"species": "chinok", "up": 1}]})
    assert "chinok" in refused.json()["detail"]
    assert cards(reader) == [card]


def test_a_picked_clip_counts_for_itself_but_a_correction_keeps_its_draw(context, ingest, client):
    policy(context, audit_share=0.01)
    ingest(*fish(1, confidence=0.5), *fish(2))
    draw(context)
    reader = client("reader")
    read(reader, CHINOOK)
    assert reader.get("/sites/1/review/clips").text.count("you read it") == 1
    for passage in (1, 2):
        reader.post(f"/passages/{passage}/pick")
        read(reader, COHO)
    assert reviews(context) == [["reader", "reader", "coho", picked] for picked in (False, True)]


def test_an_unplayable_clip_is_lost_to_the_estimate(context, ingest, client, db):
    ingest(*unsure(1))
    draw(context)
    reader = client("reader")
    reader.post(f"{cards(reader)[0]['url']}/unplayable")
    assert [task.state for task in tasks(context)] == ["unplayable"]
    assert season_tables(db, db.get_one(Season, 1)).passages["clip_lost"].all()


def test_overlapping_clips_share_out_their_seconds(context, ingest, client):
    times = {1: events.minute(0) + timedelta(seconds=1), 2: events.minute(0) + timedelta(seconds=4)}
    for n, time in times.items():
        _, passage, judgement = fish(n, confidence=0.5, time=time)
        ingest(events.clip(0, id=f"c{n}", device="camera"), passage, judgement)
    draw(context)
    assert sorted(card["band"] for card in cards(client("reader"))) == [[0, 2.5], [2.5, 6]]


def at(second):
    return events.minute(0) + timedelta(seconds=second)


def span(name, start, end, **fields):
    return events.clip(0, id=name, device="camera", start=at(start), end=at(end), **fields)


def test_a_band_gives_up_only_what_another_clip_shows(context, ingest, client):
    for n, (start, time, end) in enumerate([(0, 1, 12), (9, 11, 14)]):
        ingest(span(f"c{n}", start, end), *fish(n, confidence=0.5, time=at(time))[1:])
    draw(context)
    assert sorted(card["band"] for card in cards(client("reader"))) == [[0, 5], [0, 9]]


def test_a_doubtful_clip_shares_no_second_with_another_card(context, ingest, client):
    ingest(span("d1", 0, 6, reason="doubtful"), span("d2", 1, 14, reason="doubtful"))
    ingest(span("c1", 4, 9), *fish(1, confidence=0.5, time=at(6))[1:])
    draw(context)
    assert sorted(card["band"] for card in cards(client("reader"))) == [[0, 4], [0, 5], [8, 13]]


def test_a_vaki_clip_of_several_fish_marks_none_of_them(context, ingest, client):
    files = {"clip.mp4": b"video", "track.json": b"{}", "crop_1.jpg": b"crop"}
    ingest(events.clip(1, files), *(events.passage(n, clip_id="c1") for n in (1, 2)))
    ingest(events.judgement(1), events.judgement(2))
    with context.session() as db:
        db.execute(update(Device).values(kind="vaki"))
    age(context, 60)
    draw(context)
    shown = [card["views"][0] for card in cards(client("reader"))]
    assert [(view["tracks"], view["pictures"]) for view in shown] == [(None, [])] * 2


def test_the_picked_clip_is_the_next_card(context, ingest, client):
    ingest(*unsure(6))
    last = max(draw(context), key=lambda task: task.rank)
    reader = client("reader")
    cards(reader)
    reader.post(f"/passages/{last.passage_id}/pick")
    assert cards(reader)[0]["url"].endswith(f"/{last.id}")


def test_picking_a_clip_gives_its_second_reading_blind(context, ingest, client):
    policy(context, senior_share=1)
    ingest(*unsure(1))
    draw(context)
    read(client("reader"))
    card = client("senior").post("/api/v1/passages/1/pick").json()
    assert (card["kind"], card["suggestion"]) == ("second", [])


@pytest.mark.slow
@pytest.mark.parametrize("before_the_second", [True, False])
def test_disagreement_is_with_the_corrected_answer(context, ingest, client, before_the_second):
    policy(context, second_share=1)
    ingest(*unsure(1))
    draw(context)
    first, second = client("reader"), client("reader2")

    def correct():
        first.post("/passages/1/pick")
        read(first, COHO)

    read(first, CHINOOK)
    if before_the_second:
        correct()
    read(second, CHINOOK)
    correct()
    assert [card["reasons"] for card in cards(client("senior"))] == [["The readers disagree"]]


def test_a_clip_with_no_passage_can_be_found_and_corrected(context, ingest, client):
    ingest(span("q", 0, 9, reason="quiet", chance=0.1), *fish(1))
    policy(context, audit_share=0.01)
    draw(context)
    reader = client("reader")
    assert "/clips/1/pick" not in reader.get("/sites/1/review/clips").text
    read(reader, CHINOOK)
    assert "/clips/1/pick" in reader.get("/sites/1/review/clips").text
    reader.post("/clips/1/pick")
    read(reader, {"seen": [{"species": "not_fish"}]})
    assert reviews(context) == [["reader", "reader", "not_fish", False]]
    assert "Pick its passage" in reader.post("/clips/2/pick").text


@pytest.mark.slow
def test_when_all_is_read_the_estimate_is_the_sum_of_the_last_words(context, ingest, client):
    policy(context)
    ingest(*unsure(6), events.coverage(-720, 720, device="camera"))
    ingest(events.clip(30, device="camera", reason="doubtful"))
    draw(context)
    reader, senior = client("reader"), client("senior")
    two_up = {"seen": [{"species": "chinook", "up": 2}]}
    down = {"seen": [{"species": "chinook", "down": 1}]}
    nothing = {"seen": [{"species": "not_fish"}]}
    for given in (CHINOOK, two_up, two_up, down, nothing, COHO, COHO | {"to_senior": True}):
        read(reader, given)
    read(senior, CHINOOK)
    refresh(context, 1)
    result = senior.get("/api/v1/seasons/1/estimate").json()
    assert result["estimate"] == pytest.approx(1 + 2 + 2 - 1 + 1)
