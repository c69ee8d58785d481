"""A real web server and a real mail server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.programs import free_port


def serving(certificate, key):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate, key)
    return tls


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append((self.path, self.headers, body))
        self.server.answering.wait(60)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


class Hook(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests, self.status, self.answering = [], 200, threading.Event()
        self.answering.set()
        self.url = f"http://127.0.0.1:{self.server_port}/hooks/s3cret"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def messages(self):
        return [json.loads(body) for _, _, body in self.requests]

    def handle_error(self, *_):
        """A sender that has given up is no fault here."""

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()


class Mailbox:
    def __init__(self):
        self.port, self.letters, self.envelopes, self.logins = free_port(), [], [], []

    async def handle_DATA(self, _server, _session, envelope):
        self.envelopes.append(envelope.rcpt_tos)
        self.letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def log_in(self, _server, _session, _envelope, _mechanism, given):
        self.logins.append((given.login, given.password))
        return AuthResult(success=given.password == b"p@ss", handled=False)


@contextmanager
def mail_server(**options):
    box = Mailbox()
    names = {"server_hostname": "localhost", "authenticator": box.log_in}
    server = Controller(box, "127.0.0.1", box.port, ready_timeout=60, **names, **options)
    server.start()
    try:
        yield box
    finally:
        server.stop()


def configure(context, **settings):
    context.settings = context.settings.model_copy(update=settings)


@pytest.fixture
def hook(context):
    configure(context, webhook_networks="127.0.0.1")
    with Hook() as server:
        yield server


@pytest.fixture
def mailbox(context):
    with mail_server() as box:
        configure(context, smtp=f"smtp://127.0.0.1:{box.port}", mail_from="weir@example.org")
        yield box
