"""A form that is sent twice is acted on once."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select

from tests.seasons.helpers import API, DAILY
from weirwatch_server.http_common import send_once
from weirwatch_server.store.models import Token
from weirwatch_server.store.models.seasons import Trial, Upload
from weirwatch_server.web.templating import WEB

TRIAL = {"date": "2024-10-02", "true_count": 10, "device_count": 9}
FORM = TRIAL | {"confirmed": "true"}  # or an identical entry would be queried
TRIALS = "/seasons/1/evidence/trials"


def key_of(browser, path):
    return {"form_key": re.search(r'name="form_key" value="(\w+)"', browser.get(path).text)[1]}


def stored(context, model):
    with context.session() as db:
        return db.scalar(select(func.count()).select_from(model))


def test_every_form_that_posts_carries_a_key():
    forms = [
        (path.name, form)
        for path in (WEB / "templates").rglob("*.html")
        for form in re.findall(r'<form[^>]*method="post".*?</form>', path.read_text("utf-8"), re.S)
    ]
    assert len(forms) > 4
    assert [name for name, form in forms if "csrf_field" not in form] == []


def test_clicks_at_the_same_moment_store_one_entry(context, client):
    browser = client("technician", follow_redirects=False)
    form = FORM | key_of(browser, TRIALS)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: browser.post(TRIALS, data=form), range(4)))
    assert {(a.status_code, a.headers["location"]) for a in answers} == {(303, TRIALS)}
    assert stored(context, Trial) == 1
    browser.post(TRIALS, data=FORM | key_of(browser, TRIALS))
    assert stored(context, Trial) == 2


def test_a_form_that_was_edited_after_going_back_is_a_new_entry(context, biologist):
    form = FORM | key_of(biologist, TRIALS)
    for sent in (form, form | {"true_count": 11}, form):
        biologist.post(TRIALS, data=sent)
    assert stored(context, Trial) == 2


def test_a_reload_shows_the_same_secret_and_makes_no_second_token(context, biologist):
    form = {"name": "script"} | key_of(biologist, "/account")
    first, second = (biologist.post("/account/tokens", data=form).text for _ in range(2))
    assert "ww_" in first
    assert (second, stored(context, Token)) == (first, 1)


@pytest.mark.slow
def test_files_are_known_by_their_content(context, biologist):
    key = key_of(biologist, "/seasons/1/uploads")
    for text in (DAILY, DAILY, DAILY + "2024-10-11,3\n"):
        page = biologist.post("/seasons/1/uploads", data=key, files={"files": ("daily.csv", text)})
        assert "not yet imported" in page.text
    assert stored(context, Upload) == 2


def test_a_late_repeat_says_so_even_after_a_restart(app, context, biologist, monkeypatch):
    form = FORM | key_of(biologist, TRIALS)
    assert "sent already" not in biologist.post(TRIALS, data=form).text
    monkeypatch.setattr(send_once, "_DOUBLE_CLICK_S", -1)
    assert "sent already" in biologist.post(TRIALS, data=form).text
    app.state.sent.clear()
    assert "sent already" in biologist.post(TRIALS, data=form).text
    assert stored(context, Trial) == 1


def test_a_refused_form_is_tried_afresh(context, biologist):
    form = FORM | {"device": "north"} | key_of(biologist, TRIALS)
    assert biologist.post(TRIALS, data=form).status_code == 422
    biologist.post(f"{API}/evidence/daily", json={"date": "2024-10-01", "device": "north"})
    assert biologist.post(TRIALS, data=form).status_code == 200
    assert stored(context, Trial) == 1


def test_a_script_may_send_a_key_which_is_its_own(app, context, client, biologist):
    def add(sender, **headers):
        return sender.post(f"{API}/evidence/trials", json=TRIAL, headers=headers)

    key = {"Idempotency-Key": "7"}
    first, again = add(biologist, **key), add(biologist, **key)
    assert (again.status_code, again.json()) == (201, first.json())
    assert add(client("reader"), **key).status_code == 403
    app.state.sent.clear()
    assert add(biologist, **key).status_code == 409
    assert [add(biologist).json()["id"] for _ in range(2)] == [2, 3]
