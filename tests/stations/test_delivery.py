import hmac
from ipaddress import ip_address

import pytest

from tests.certificates import self_signed
from tests.stations.receivers import Hook, configure, mail_server, serving
from weirwatch_server.stations.alerts import webhook
from weirwatch_server.stations.alerts.delivery import deliver_due
from weirwatch_server.store.base import now

RECIPIENTS = "/api/v1/rivers/1/recipients"


@pytest.fixture
def try_out(context, client):
    """Adds a recipient, sends it a test, and returns why that failed, if it did."""
    technician = client("technician")

    def send(address, **more):
        number = technician.post(RECIPIENTS, json={"address": address, **more}).json()["id"]
        queued = technician.post(f"/api/v1/recipients/{number}/test").json()
        deliver_due(context, now())
        done = technician.get(f"/api/v1/recipients/{number}/deliveries/{queued['id']}").json()
        assert done["state"] == ("retrying" if done["error"] else "sent")
        technician.delete(f"/api/v1/recipients/{number}")
        return done["error"]

    return send


def rename_river(client, name):
    assert client("admin").put("/api/v1/rivers/1", json={"name": name}).is_success


def test_a_webhook_is_signed_and_a_name_in_it_stays_text(try_out, hook, client):
    rename_river(client, "<!channel> & co")
    assert try_out(hook.url + "?a=1", secret="key") == ""
    [(path, headers, body)] = hook.requests
    assert path == "/hooks/s3cret?a=1"
    assert headers["X-Weirwatch-Signature"] == "sha256=" + hmac.digest(b"key", body, "sha256").hex()
    assert "&lt;!channel&gt; &amp; co" in hook.messages[0]["text"]


def test_a_webhooks_path_and_secret_are_shown_nowhere(client, hook):
    admin = client("admin")
    admin.post(RECIPIENTS, json={"address": hook.url, "secret": "s3cret"})
    admin.post("/api/v1/recipients/1/test")
    for path in (RECIPIENTS, "/rivers/1/alerts", "/api/v1/audit"):
        shown = admin.get(path).text
        assert "127.0.0.1" in shown and "s3cret" not in shown


def test_a_private_address_is_refused_unless_the_admin_lists_it(try_out, hook, context):
    configure(context, webhook_networks="")
    for host in ("127.0.0.1", "localhost", "[::ffff:127.0.0.1]"):
        assert "private network" in try_out(hook.url.replace("127.0.0.1", host))
    assert hook.requests == []


def test_a_listed_network_admits_only_itself():
    assert webhook.may_reach(ip_address("127.0.0.2"), "::1, 127.0.0.0/30")
    assert not webhook.may_reach(ip_address("127.0.0.4"), "::1, 127.0.0.0/30")
    assert not webhook.may_reach(ip_address("64:ff9b::127.0.0.1"), "")


@pytest.mark.slow
def test_a_redirect_is_not_followed_and_a_stall_is_cut_short(try_out, hook, monkeypatch):
    hook.status = 307
    assert "307" in try_out(hook.url)
    assert len(hook.requests) == 1
    hook.answering.clear()
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.2)
    assert "no answer" in try_out(hook.url)


@pytest.mark.slow
def test_https_is_verified_against_the_name_in_the_url(try_out, context, tmp_path, monkeypatch):
    configure(context, webhook_networks="127.0.0.1 ::1")
    certificate, key = self_signed(tmp_path)
    with Hook(serving(certificate, key)) as hook:
        url = f"https://localhost:{hook.server_port}/"
        assert "certificate" in try_out(url)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert "certificate" in try_out(url.replace("localhost", "127.0.0.1"))
        assert try_out(url) == ""
        assert [h["Host"] for _, h, _ in hook.requests] == [f"localhost:{hook.server_port}"]


def test_an_email_arrives_and_a_name_adds_no_header(try_out, mailbox, client):
    rename_river(client, "Río =?utf-8?q?x=0ABcc:_b@example.org?=")
    assert try_out("tech@example.org") == ""
    [letter] = mailbox.letters
    assert mailbox.envelopes == [["tech@example.org"]]
    assert letter["Subject"].startswith("Río") and "Bcc" not in letter
    assert "Alerts for Río =?utf-8" in letter.get_content()


@pytest.mark.slow
def test_a_mail_password_goes_only_to_a_verified_server(try_out, context, tmp_path, monkeypatch):
    def send(box, login, scheme="smtp"):
        smtp = f"{scheme}://{login}localhost:{box.port}"
        configure(context, smtp=smtp, mail_from="weir@example.org")
        return try_out("tech@example.org")

    certificate, key = self_signed(tmp_path)
    with mail_server(auth_require_tls=False) as plain:
        assert "STARTTLS" in send(plain, "me:p%40ss@")
        assert plain.logins == []
    with mail_server(tls_context=serving(certificate, key), require_starttls=True) as box:
        assert "certificate" in send(box, "me:p%40ss@")
        assert send(box, "") == ""
        assert box.logins == []
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert "refused the login" in send(box, "me:wrong@")
        assert send(box, "me:p%40ss@") == ""
    with mail_server(ssl_context=serving(certificate, key), auth_require_tls=False) as wrapped:
        assert send(wrapped, "me:p%40ss@", "smtps") == ""


def test_email_with_no_mail_server_says_what_to_set(try_out, client):
    assert "server.toml" in try_out("tech@example.org")
    assert "no email can be sent" in client("technician").get("/rivers/1/alerts").text


def test_what_is_no_address_is_refused(client):
    technician = client("technician")
    bad = ["", "tech", "a@example.org, b@example.org", "a@example.org\nBcc: b", "file:///x"]
    for address in [*bad, "http://", "http://[", "http://localhost:99999/", "http://localhost/a b"]:
        assert technician.post(RECIPIENTS, json={"address": address}).status_code == 422, address
