"""TLS, and what can go wrong between a station and its server."""

import socket
import ssl
from pathlib import Path
from typing import Final

from weirwatch.tls import client_context
from weirwatch_edge.config_base.findings import FixableError

ENROL_AGAIN: Final = "Ask for a new code, and run: weirwatch edge init --code CODE"
# By OpenSSL's X509_V_ERR numbers.
_CERTIFICATE_FIXES: Final = {
    (9, 10): "Check this computer's date. If that is right, the certificate must be renewed.",
    (2, 18, 19, 20, 21): "Set `ca_file` to the certificate of the authority that signed it.",
    (62, 64): "Use the name that the certificate was issued for, in the server's address.",
}


class LinkError(FixableError):
    """The server cannot be reached, or refuses."""


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return client_context(ca_file)
    except OSError as error:
        fix = "Set `ca_file` to the authority's certificate, in PEM form."
        raise LinkError(f"{ca_file} cannot be used: {error.strerror}", fix) from None


def link_error(address: str, error: BaseException) -> LinkError:
    """A network failure in plain words."""
    while not isinstance(error, OSError) and (cause := error.__cause__ or error.__context__):
        error = cause
    if isinstance(error, ssl.SSLCertVerificationError):
        fixes = (fix for codes, fix in _CERTIFICATE_FIXES.items() if error.verify_code in codes)
        fix = next(fixes, "The certificate itself is at fault. Ask for it to be issued again.")
        return LinkError(f"the certificate of {address} is refused: {error.verify_message}", fix)
    if isinstance(error, ssl.SSLError):
        return LinkError(f"{address} does not speak TLS", "Check the port and the scheme.")
    if isinstance(error, socket.gaierror):
        fix = "Check its spelling, and that the modem is online."
        return LinkError(f"the name in {address} was not found", fix)
    fix = "Check the modem, the address and port, and that the server is running."
    return LinkError(f"{address} cannot be reached: {getattr(error, 'strerror', 0) or error}", fix)
