import pytest
from sqlalchemy import func, select

from tests.review.scene import arrive, cards, draw, unsure
from weirwatch_server.store.models import Reading

TESTS = "/api/v1/sites/1/reader-tests"
TEST = "/api/v1/reader-tests/1"


def take(browser, count_of):
    """Answers every turn, and returns the videos in the order shown."""
    shown = []
    while cards := browser.post(f"{TEST}/next").json()["cards"]:
        for card in cards:
            shown.append(card["views"][0]["video"])
            seen = [{"species": "chinook", "up": count_of(shown.count(shown[-1]))}]
            assert browser.post(f"{card['url']}/answer", json={"seen": seen}).is_success
    return shown


@pytest.mark.slow
def test_ten_files_viewed_five_times_give_cv_and_ape(context, ingest, client, db):
    ingest(*unsure(15))
    arrive(context)
    senior = client("senior")
    assert senior.post("/sites/1/reader-tests", data={"name": "October", "species": ""}).is_success
    assert senior.get(f"{TEST}/agreement").json() is None
    shown = take(client("reader"), lambda viewing: [8, 9, 10, 11, 12][viewing - 1])
    assert (len(shown), len(set(shown))) == (50, 10)
    assert shown[:10] != shown[10:20]
    take(client("reader2"), lambda viewing: 12)
    result = senior.get(f"{TEST}/agreement").json()
    # 8 to 12 have a mean of 10, a variance of 2.5 and a mean deviation of 1.2.
    assert [own["spread"] for own in result["within"]] == [
        {"cv": pytest.approx(2.5**0.5 / 10), "ape": pytest.approx(0.12), "flagged": True},
        {"cv": 0, "ape": 0, "flagged": False},
    ]
    assert result["overall"]["cv"] == pytest.approx(2**0.5 / 11)
    assert "0.158" in senior.get("/reader-tests/1").text
    assert db.scalar(select(func.count()).select_from(Reading)) == 0


def test_only_the_last_viewing_can_be_taken_back(context, ingest, client):
    ingest(*unsure(2))
    arrive(context)
    client("biologist").post(TESTS, json={"name": "Short", "files": 2, "viewings": 1})
    reader = client("reader")
    take(reader, lambda viewing: 1)
    assert reader.post(f"{TEST}/turns/1/undo").is_error
    assert reader.post(f"{TEST}/turns/2/undo").is_success
    assert reader.post(f"{TEST}/next").json()["left"] == 1


def test_a_test_needs_enough_clips_and_only_its_own_sites(context, ingest, client, world):
    ingest(*unsure(1), station_id=world.other_station_id)
    arrive(context)
    senior = client("senior")
    assert "has 0 clips" in senior.post(TESTS, json={"name": "A"}).json()["detail"]
    assert "no clip 1" in senior.post(TESTS, json={"name": "A", "clip_ids": [1]}).json()["detail"]


def test_a_clip_that_cannot_be_played_is_put_in_no_test(context, ingest, client):
    ingest(*unsure(2))
    draw(context)
    senior = client("senior")
    senior.post(f"{cards(senior)[0]['url']}/unplayable")
    made = senior.post("/api/v1/sites/1/reader-tests", json={"name": "Both", "files": 2})
    assert "this needs 2" in made.json()["detail"]
