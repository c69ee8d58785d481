"""TLS, and what can go wrong between a station and its server."""

import socket
import ssl
from pathlib import Path
from typing import Final

from weirwatch_edge.config_base.findings import FixableError

ENROL_AGAIN: Final = "Ask for a new code, and run: weirwatch edge init --code CODE"


class LinkError(FixableError):
    """The server cannot be reached, or refuses."""


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if ca_file:
        try:
            context.load_verify_locations(ca_file)
        except OSError as error:
            fix = "Set `ca_file` to the authority's certificate, in PEM form."
            raise LinkError(f"{ca_file} cannot be used: {error.strerror}", fix) from None
    return context


def link_error(address: str, error: BaseException) -> LinkError:
    """A network failure in plain words."""
    while not isinstance(error, OSError) and (cause := error.__cause__ or error.__context__):
        error = cause
    if isinstance(error, ssl.SSLCertVerificationError):
        fix = "Check this computer's date, and set `ca_file` if the agency has its own authority."
        return LinkError(f"the certificate of {address} is refused: {error.verify_message}", fix)
    if isinstance(error, ssl.SSLError):
        return LinkError(f"{address} does not speak TLS", "Check the port and the scheme.")
    if isinstance(error, socket.gaierror):
        fix = "Check its spelling, and that the modem is online."
        return LinkError(f"the name in {address} was not found", fix)
    fix = "Check the modem, the address and port, and that the server is running."
    return LinkError(f"{address} cannot be reached: {getattr(error, 'strerror', 0) or error}", fix)
