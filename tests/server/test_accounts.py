import json
import re
from datetime import timedelta

import pytest
from sqlalchemy import select, update
from typer.testing import CliRunner

from tests.server.world import PASSWORD
from weirwatch_server.accounts.throttle import PER_NAME_AND_ADDRESS, WINDOW
from weirwatch_server.commands.admin import app as admin_app
from weirwatch_server.core.context import open_context
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Attempt, Token, User

NEW_PASSWORD = " another long password "


def log_in(browser, name, password=PASSWORD, **more):
    token = re.search(r'name="csrf_token" value="(\w+)"', browser.get("/login").text)[1]
    form = {"name": name, "password": password, "csrf_token": token, **more}
    return browser.post("/login", data=form, follow_redirects=False)


def who(browser, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return browser.get("/api/v1/me", headers=headers).json().get("name")


def test_logging_in_returns_to_the_page_and_logging_out_ends_it(client):
    browser = client()
    assert browser.get("/seasons/1").url.params["next"] == "/seasons/1"
    response = log_in(browser, " Reader ", next="/seasons/1")
    assert response.headers["location"] == "/seasons/1"
    assert "httponly" in response.headers["set-cookie"].lower()
    assert who(browser) == "reader"
    stolen = client(cookies=dict(browser.cookies))
    token = re.search(r'name="csrf-token" content="(\w+)"', browser.get("/").text)[1]
    browser.post("/logout", data={"csrf_token": token})
    assert who(stolen) is None


@pytest.mark.parametrize("elsewhere", ["//example.org", "https://example.org", "/\\example.org"])
def test_a_login_never_leads_off_the_server(client, elsewhere):
    assert log_in(client(), "reader", next=elsewhere).headers["location"] == "/"


def test_a_login_from_another_sites_form_is_refused(client):
    assert client().post("/login", data={"name": "reader", "password": PASSWORD}).status_code == 403


def test_guessing_is_throttled_for_a_while(client, context):
    browser = client()
    for _ in range(PER_NAME_AND_ADDRESS):
        assert log_in(browser, "reader", "a wrong guess").status_code == 401
    assert log_in(browser, "reader").status_code == 429
    assert log_in(client(), "senior").status_code == 303
    with context.session() as db:
        db.execute(update(Attempt).values(time=now() - WINDOW))
    assert log_in(browser, "reader").status_code == 303
    assert client("root").get("/audit?action=login.fail").text.count("<td>login.fail") == 5


@pytest.mark.slow
def test_a_new_password_is_argon2_and_logs_other_browsers_out(client, db):
    here, elsewhere = client("reader"), client("reader")
    form = {"current": "not the password", "password": NEW_PASSWORD}
    assert "password is wrong" in here.post("/account/password", data=form).text
    assert here.post("/account/password", data=form | {"current": PASSWORD}).is_success
    assert (who(here), who(elsewhere)) == ("reader", None)
    assert log_in(client(), "reader", NEW_PASSWORD).status_code == 303
    assert db.get_one(User, 1).password_hash.startswith("$argon2id$")


@pytest.mark.slow
def test_a_token_works_until_it_is_revoked_or_expires(client, context):
    browser = client("biologist")
    pages = [browser.post("/account/tokens", data={"name": "R", "days": 1}) for _ in range(2)]
    first, second = (re.search(r"ww_\w+", page.text)[0] for page in pages)
    assert first not in browser.get("/account").text
    assert who(client(), first) == "biologist"
    browser.post("/tokens/1/revoke")
    assert (who(client(), first), who(client(), second)) == (None, "biologist")
    with context.session() as db:
        db.execute(update(Token).values(expires_at=now() - timedelta(seconds=1)))
    assert who(client(), second) is None


@pytest.mark.slow
def test_an_admin_adds_a_user_gives_a_role_and_shuts_them_out(client):
    root, name = client("root"), "<script>alert(1)</script>"
    root.post("/users", data={"name": "new", "full_name": name, "password": NEW_PASSWORD})
    people = client("admin").post("/rivers/1/people", data={"user": "New", "role": "technician"})
    assert "&lt;script&gt;" in people.text
    assert name not in people.text + root.get("/users").text
    browser = client()
    log_in(browser, "new", NEW_PASSWORD)
    me = browser.get("/api/v1/me").json()
    assert [grant["role"] for grant in me["grants"]] == ["technician"]
    root.post(f"/users/{me['id']}", data={"full_name": name})
    assert who(browser) is None
    actions = [entry["action"] for entry in root.get("/api/v1/audit").json()["items"]]
    assert {"user.create", "grant.create", "user.change"} <= set(actions)
    assert NEW_PASSWORD.strip() not in root.get("/audit").text


def test_the_last_server_admin_cannot_be_removed(client):
    response = client("root").post("/users/8", data={"active": "true"})
    assert "only server admin" in response.text


@pytest.mark.slow
def test_a_server_is_set_up_from_the_command_line(tmp_path):
    def admin(*arguments, typed=""):
        where = ["--data", str(tmp_path / "new"), "--json"]
        return CliRunner().invoke(admin_app, [*arguments, *where], input=typed)

    assert "holds no weirwatch server" in str(admin("list").exception)
    assert "at least 10" in str(admin("add-user", "first", typed="short\n").exception)
    admin("add-user", "first", "--server-admin", typed=f"{NEW_PASSWORD}\n")
    admin("add-site", "Weir", "--river", "Cedar River", "--zone", "America/Vancouver")
    admin("add-season", "2025", "--site", "weir", "--from", "2025-09-01", "--to", "2025-12-31")
    assert len(json.loads(admin("add-station", "cedar", "--site", "Weir").stdout)["code"]) == 14
    listed = json.loads(admin("list").stdout)
    assert [[row["name"] for row in rows] for rows in listed.values()] == [
        ["first"],
        ["Weir"],
        ["2025"],
        ["cedar"],
    ]
    with open_context(tmp_path / "new") as context, context.session() as db:
        assert db.scalars(select(User.superuser)).all() == [True]
