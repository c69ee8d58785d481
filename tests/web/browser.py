"""Real Chromium on a real server. A console error, or a request to elsewhere, fails the test."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright
from sqlalchemy import select

from tests.programs import require_program
from weirwatch_server.accounts.logins import start_login
from weirwatch_server.http_common.csrf import LOGIN_COOKIE
from weirwatch_server.store.models import User

DESK = {"width": 1280, "height": 900}
PHONE = {"width": 390, "height": 800}
PATIENCE_MS = 120_000


class Browsers:
    def __init__(self, chromium, context, url):
        self.chromium, self.context, self.url = chromium, context, url
        self.windows, self.errors, self.tolerated = [], [], []

    def __call__(self, name=None, viewport=DESK):
        """A page in a window of its own, logged in as this user, or as no one."""
        window = self.chromium.new_context(base_url=self.url, viewport=viewport, locale="en-US")
        window.set_default_timeout(PATIENCE_MS)
        self.windows.append(window)
        if name is not None:
            with self.context.session() as db:
                user = db.scalars(select(User).where(User.name == name)).one()
                secret = start_login(db, user, "test")
            window.add_cookies([{"name": LOGIN_COOKIE, "value": secret, "url": self.url}])
        window.on("console", self._note_console)
        window.on("weberror", lambda failure: self.errors.append(str(failure.error)))
        window.on("request", self._note_request)
        page = window.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        return page

    def _note_console(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text} ({message.location['url']})")

    def _note_request(self, request):
        if request.url.startswith("http") and not request.url.startswith(self.url):
            self.errors.append(f"a request left the server: {request.url}")

    def tolerate(self, pattern):
        """Chromium logs each refused request, so a test that expects one says "422"."""
        self.tolerated.append(pattern)

    def close(self):
        for window in self.windows:
            window.close()
        errors = [e for e in self.errors if not any(re.search(p, e) for p in self.tolerated)]
        assert not errors, errors


def wait_for_charts(page):
    expect(page.locator("[data-chart]:not(:has(.main-svg))")).to_have_count(0)


def look(page, path, stem=None):
    """Opens a page at desk and phone width, where it must fit. `stem` names screenshots."""
    for name, viewport in (("phone", PHONE), ("desk", DESK)):
        page.set_viewport_size(viewport)
        assert page.goto(path).ok, path
        wait_for_charts(page)
        if stem:
            page.screenshot(path=f"{stem}-{name}.png", full_page=True)
        width = page.evaluate("document.documentElement.scrollWidth")
        assert width <= viewport["width"], f"{path} is {width} px wide on a {name}"


# Not for the session: while Playwright runs, its event loop keeps other tests from starting one.
@pytest.fixture(scope="module")
def chromium():
    program = require_program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium, context, live):
    browsers = Browsers(chromium, context, live.url)
    yield browsers
    browsers.close()
