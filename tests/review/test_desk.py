"""The desk in real Chromium, by keyboard alone."""

from datetime import date

from playwright.sync_api import expect
from sqlalchemy import select, update

from tests.programs import wait_for
from tests.review.footage import FolderAgent, load, record
from tests.review.scene import draw, policy, read, tasks, unsure
from tests.server.world import PASSWORD
from tests.web.browser import look
from weirwatch_server.store.models import Reading, Season

DESK = "/sites/1/review/desk"


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def video(page, expression):
    return page.locator("#picture video").evaluate(f"video => {expression}")


def wait_for_clip(page):
    wait_for(lambda: video(page, "video.currentTime > 0 && video.videoWidth"), "the clip to play")


def readings(context):
    with context.session() as db:
        current = db.scalars(select(Reading).filter_by(state="current").order_by(Reading.id))
        return [
            ([(s.species, s.up, s.down, s.adipose, s.sex) for s in r.seen], r.certainty, r.note)
            for r in current
        ]


def test_a_reader_logs_in_and_reads_twenty_clips_from_an_agent(
    browse, context, live, world, tmp_path
):
    with context.session() as db:
        db.execute(update(Season).values(start=date(2024, 10, 1), end=date(2024, 10, 1)))
    policy(context)
    record(tmp_path / "recorder", fish=20)
    with FolderAgent(tmp_path / "recorder", live, world):
        wait_for(lambda: sum(t.state == "open" for t in tasks(context)) == 20, "20 clips")

    page = browse()
    page.goto("/review")
    expect(page.get_by_label("Name")).to_be_focused()
    page.keyboard.type("reader")
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_role("link", name="Read", exact=True)).to_be_focused()
    press(page, "Enter")
    season = browse("biologist")

    def estimate():
        result = season.request.get("/api/v1/seasons/1/estimate").json()
        return result["state"] == "current" and result["effort"]["read"], result.get("estimate")

    def answer(count, keys):
        for _ in range(count):
            wait_for_clip(page)
            press(page, f"{keys} Enter")

    answer(12, "1")
    wait_for(lambda: estimate()[0] == 12, "the estimate from 12 readings")
    before = estimate()[1]
    answer(8, "2")
    expect(page.locator("#progress")).to_have_text("20 read · 0 left")
    wait_for(lambda: estimate()[0] == 20, "the estimate from all readings")
    # The eight unread fish had been taken for Chinook, like the twelve that were read.
    assert estimate()[1] < before - 3
    season.goto("/seasons/1")
    expect(season.locator("#estimate .figures dd").first).to_contain_text(f"{estimate()[1]:.0f}")
    assert [seen[0][0] for seen, *_ in readings(context)] == ["chinook"] * 12 + ["coho"] * 8


def test_every_key(browse, context, ingest, tmp_path):
    policy(context)
    load(context, ingest, record(tmp_path / "recorder", fish=3), confidence=0.6)
    draw(context)
    page = browse("reader")
    page.goto(DESK)
    wait_for_clip(page)
    expect(page.locator("#answer")).to_have_text("Chinook · 1 up")
    expect(page.locator(".crops img").first).to_be_visible()

    press(page, "Space")
    start = video(page, "(video.currentTime = 2, video.paused && video.currentTime)")
    press(page, "ArrowRight ArrowRight ArrowLeft , Z B")
    assert 0.02 < video(page, "video.currentTime") - start < 0.21
    assert video(page, "[video.playbackRate, video.style.filter]") == [0.5, "contrast(1.6)"]
    assert video(page, "video.clientWidth > document.getElementById('stage').clientWidth")
    inked = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    assert page.locator("#overlay").evaluate(inked)
    press(page, "v")
    assert not page.locator("#overlay").evaluate(inked)

    press(page, "c f ArrowUp ArrowUp Shift+ArrowUp + 3 r a m q s t")
    page.keyboard.type("<b>two</b> and 1\n")
    press(page, "Enter")
    wait_for_clip(page)
    press(page, "2 Enter u")
    expect(page.locator("#message")).to_contain_text("Undone")
    expect(page.locator("#answer")).to_contain_text("Coho")
    wait_for_clip(page)
    press(page, "n Enter x Enter")
    expect(page.locator("#finished")).to_be_visible()
    wait_for(lambda: any(task.state == "unplayable" for task in tasks(context)))
    seen = [("chinook", 2, 0, "clipped", "female"), ("steelhead", 0, 1, "present", "male")]
    assert readings(context) == [
        (seen, "fair", "<b>two</b> and 1"),
        ([("not_fish", 0, 0, "unknown", "unknown")], "good", ""),
    ]

    senior = browse("senior")
    senior.goto(DESK)
    expect(senior.locator("#earlier")).to_contain_text("Note: <b>two</b> and 1")
    for path in (DESK, "/review", "/sites/1/review", "/sites/1/review/clips"):
        look(senior, path)


def test_an_answer_that_cannot_be_saved_comes_back(browse, context, ingest, tmp_path):
    policy(context, audit_share=1)
    load(context, ingest, record(tmp_path / "recorder", fish=1), adipose="present")
    draw(context)
    page = browse("reader")
    page.goto(DESK)
    wait_for_clip(page)
    press(page, "Enter")
    expect(page.locator("#message")).to_contain_text("Give the species first")
    browse.tolerate("ERR_FAILED")
    page.route("**/answer", lambda route: route.abort(), times=1)
    press(page, "2 Enter")
    expect(page.locator("#message")).to_contain_text("Not saved")
    expect(page.locator("#answer")).to_have_text("Coho · 1 up")
    wait_for_clip(page)
    press(page, "Enter")
    expect(page.locator("#message")).to_contain_text("Saved")
    assert len(readings(context)) == 1


def test_undo_goes_on_past_an_answer_that_stands(browse, context, ingest, client, tmp_path):
    policy(context)
    load(context, ingest, record(tmp_path / "recorder", fish=2), confidence=0.6)
    draw(context)
    page = browse("reader")
    page.goto(DESK)
    for keys in ("2 Enter", "3 s Enter"):
        wait_for_clip(page)
        press(page, keys)
    wait_for(lambda: len(readings(context)) == 2)
    read(client("senior"))
    browse.tolerate("422")
    press(page, "u")
    expect(page.locator("#message")).to_contain_text("your reading stands")
    press(page, "u")
    expect(page.locator("#answer")).to_contain_text("Coho")


def test_a_broken_clip_says_so_and_is_not_waited_for(browse, context, ingest):
    ingest(*unsure(1))
    draw(context)
    browse.tolerate("404")
    page = browse("reader")
    page.goto(DESK)
    expect(page.locator("#message")).to_contain_text("cannot be played")
    press(page, "Enter")
    expect(page.locator("#message")).to_contain_text("cannot be played")


def test_the_desk_asks_for_the_sites_own_columns(browse, context, ingest, biologist, tmp_path):
    columns = {"Spawning condition": ["green", "ripe", "spent"], "Scars": ["none", "net"]}
    biologist.put("/api/v1/sites/1/own-columns", json={"columns": columns})
    policy(context)
    load(context, ingest, record(tmp_path / "recorder", fish=1), confidence=0.6)
    draw(context)
    page = browse("reader")
    look(page, DESK, tmp_path / "own")
    wait_for_clip(page)
    press(page, "D D G G G")
    expect(page.locator("#answer")).to_have_text("Chinook · 1 up · ripe")
    press(page, "Enter")
    expect(page.locator("#message")).to_contain_text("Saved")
    with context.session() as db:
        assert db.scalars(select(Reading)).one().seen[0].own_columns == {
            "Spawning condition": "ripe"
        }
