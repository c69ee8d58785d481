from playwright.sync_api import expect
from sqlalchemy import select

from tests.web.browser import PHONE, look
from weirwatch_server.store.models.carcasses import CarcassEntry


def test_a_crew_enters_carcasses_with_and_without_signal(browse, context):
    browse.tolerate("ERR_INTERNET_DISCONNECTED|ERR_FAILED|422")
    page = browse("technician", PHONE)
    page.goto("/rivers/1/carcass-surveys")
    page.get_by_label("Brood year").fill("2024")
    page.get_by_role("button", name="Start").click()
    tag, save, advice = (
        page.get_by_label("Tag number"),
        page.locator("#save"),
        page.locator("#advice"),
    )
    entered, waiting = page.locator("#entered"), page.locator("#waiting")

    page.get_by_label("Date").fill("2024-10-07")
    tag.fill("4711")
    page.get_by_label("Fork length").fill("75")
    expect(advice).to_contain_text("Is it in cm?")
    expect(save).to_have_text("Save anyway")
    page.get_by_label("Fork length").fill("750")
    page.get_by_role("radio", name="Female").check()
    page.get_by_label("Note").fill("<b>otter</b>")
    save.click()
    expect(entered).to_contain_text("<b>otter</b>")
    expect(tag).to_have_value("")

    page.get_by_label("Date").fill("2024-10-14")
    page.get_by_label("Period").fill("2")
    page.get_by_label("Recapture").check()
    tag.fill("4711")
    expect(advice).to_contain_text("First seen on 7 Oct: female, 750 mm.")

    page.context.set_offline(True)
    page.get_by_label("Chopped").check()
    save.click()
    page.get_by_label("Chop, no tag").check()
    page.get_by_label("How many").fill("3")
    page.get_by_label("Date").fill("2014-10-14")
    save.click()
    expect(waiting.locator("li")).to_have_count(2)
    expect(page.locator("#status")).to_contain_text("kept on this phone")

    # The server stores the first, and its answer is lost.
    page.route("**/entries", lambda route: (route.fetch(), route.abort()), times=1)
    with page.expect_event("requestfailed", lambda request: "FAILED" in request.failure):
        page.context.set_offline(False)
    page.reload()
    expect(waiting).to_contain_text("not in brood year 2024")
    page.get_by_role("button", name="Mend").click()
    page.get_by_label("Date").fill("2024-10-14")
    save.click()
    expect(entered).to_contain_text("0 tagged, 1 recaptured, 3 chopped with no tag")
    expect(waiting).to_be_hidden()

    with context.session() as db:
        rows = db.scalars(select(CarcassEntry).order_by(CarcassEntry.id))
        assert [(row.period, row.tag, row.chopped, row.count, row.sex) for row in rows] == [
            (1, "4711", False, 1, "F"),
            (2, "4711", True, 1, None),
            (2, None, True, 3, None),
        ]
    page.get_by_role("button", name="Withdraw").first.click()
    expect(entered).to_contain_text("0 chopped with no tag")
    look(page, "/carcass-surveys/1")
