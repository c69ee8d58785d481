"""An agency's own certificate authority, under the strict rules that Python 3.13 turns on."""

import ssl

import pytest

from tests.certificates import privately_signed
from tests.stations.receivers import serving
from weirwatch_edge.link.failures import link_error, tls_context


@pytest.fixture(autouse=True)
def strict_by_default(monkeypatch):
    usual = ssl.create_default_context

    def strict(*arguments, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


def handshake(client_context, server_context, name="localhost"):
    to_client, to_server = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = client_context.wrap_bio(to_client, to_server, server_hostname=name)
    server = server_context.wrap_bio(to_server, to_client, server_side=True)
    for side in (client, server):
        with pytest.raises(ssl.SSLWantReadError):
            side.do_handshake()
    client.do_handshake()
    return client.getpeercert()


def test_a_plain_private_authority_is_trusted(tmp_path):
    authority, *own = privately_signed(tmp_path)
    with pytest.raises(ssl.SSLCertVerificationError, match="key usage"):
        handshake(ssl.create_default_context(cafile=authority), serving(*own))
    assert handshake(tls_context(authority), serving(*own))["subjectAltName"]


@pytest.mark.parametrize(
    ("days", "known", "name", "advice"),
    [
        (30, False, "localhost", "Set `ca_file`"),
        (30, True, "other.test", "the name that the certificate was issued for"),
        (-1, True, "localhost", "renewed"),
    ],
)
def test_a_refusal_blames_the_right_thing(tmp_path, days, known, name, advice):
    authority, *own = privately_signed(tmp_path, days)
    with pytest.raises(ssl.SSLCertVerificationError) as refused:
        handshake(tls_context(authority if known else None), serving(*own), name)
    assert advice in link_error("the server", refused.value).fix
