"""Walks every route, so that one added later is covered without being named here."""

import re

import pytest
from sqlalchemy import update

from tests.server.routes import all_routes, furnish
from tests.server.world import ROLE_OF
from weirwatch_server.store.models import Grant, Token, User
from weirwatch_server.store.models.accounts import INCLUDES

pytestmark = pytest.mark.slow

OPEN_TO_ANYONE = {
    "GET /login",
    "POST /login",
    "GET /health",
    "GET /static/plotly.min.js",
    "POST /api/v1/enrol",
    "GET /public/{key}",
    "GET /public/{key}/feed.xml",
    "GET /api/v1/public/{key}",
}
# Said apart from the routes' own rules, so that a rule which is too loose is caught.
OWN_ACCOUNT = r"/logout|/account/\w+|/me/password|/tokens"
READERS_MAY_CHANGE = r"/sites/1/review/(next|release)|/(review-tasks|reader-tests)/1/.+|.*/pick"
CLIP = "/api/v1/clips/1/files/clip.mp4"


@pytest.fixture
def routes(app, context, ingest):
    found = all_routes(app)
    furnish(context, ingest, found)
    with context.session() as db:
        db.add(User(name="nobody", password_hash=""))
        db.execute(update(Token).values(user_id=8))  # root's, and so none of the others'
    assert len(found) > 100
    return [route for route in found if str(route) not in OPEN_TO_ANYONE]


def let_in(browser, routes):
    """Those of the routes that do not refuse this browser."""

    def refused(route):
        response = browser.request(route.method, route.url, follow_redirects=False)
        if response.status_code == 404:
            return "on your rivers" in response.text  # and not for want of a route or a row
        to_login = response.headers.get("location", "").startswith("/login?next=")
        return response.status_code in (401, 403) or to_login

    return [str(route) for route in routes if not refused(route)]


def about_a_river(routes):
    return [route for route in routes if route.kinds & {"river", "owner", "superuser", "station"}]


def test_no_login_is_refused(client, routes):
    assert let_in(client(), routes) == []
    assert let_in(client(headers={"Authorization": "Bearer ww_wrong"}), routes) == []


def test_the_wrong_river_is_refused(client, routes):
    assert all(route in about_a_river(routes) for route in routes if "_id}" in route.path)
    for name in ("outsider", "nobody"):
        assert let_in(client(name), about_a_river(routes)) == []


def test_the_wrong_river_finds_nothing_in_any_list(client, routes):
    outsider = client("outsider")
    for route in routes:
        if route.method == "GET" and route not in about_a_river(routes):
            text = outsider.get(route.url).text
            assert "Alder" not in text or "openapi" in route.path, route


@pytest.mark.parametrize("name", ["reader", "senior", "technician", "biologist", "admin"])
def test_the_wrong_role_is_refused(client, routes, name):
    held = set(INCLUDES[ROLE_OF[name]])
    closed = [
        route
        for route in routes
        if route.kinds & {"superuser", "station", "owner"}
        or any(rule.roles and not held & set(rule.roles) for rule in route.rules)
    ]
    assert let_in(client(name), closed) == []


def test_a_reader_can_change_nothing_but_readings_and_their_own_account(client, routes):
    allowed = re.compile(f"(/api/v1)?({OWN_ACCOUNT}|{READERS_MAY_CHANGE})")
    others = [r for r in routes if r.method != "GET" and not allowed.fullmatch(r.url)]
    assert let_in(client("reader"), others) == []


def test_a_station_gets_only_the_stations_routes(client, routes):
    assert let_in(client.station(), [r for r in routes if "station" not in r.kinds]) == []
    own = [route for route in routes if "station" in route.kinds]
    assert let_in(client.station(password="wrong"), own) == []
    assert let_in(client.station(), own) == list(map(str, own))


def test_a_change_without_the_forms_token_is_refused(client, routes):
    browser = client("root")
    browser.headers["X-CSRF-Token"] = "guessed"
    assert let_in(browser, [route for route in routes if route.method != "GET"]) == []


def test_the_right_user_is_let_in_by_the_same_walk(client, routes):
    readable = [route for route in routes if route.method == "GET" and "station" not in route.kinds]
    browser = client("root", raise_server_exceptions=False)  # the rows hold only filler
    assert let_in(browser, readable) == list(map(str, readable))


def test_a_clip_is_served_in_ranges_until_the_role_is_taken_away(client, routes, context):
    reader = client("reader")
    assert reader.get(CLIP, headers={"Range": "bytes=1-3"}).content == b"ide"
    with context.session() as db:
        db.delete(db.get_one(Grant, 1))
    assert reader.get(CLIP).status_code == 404
