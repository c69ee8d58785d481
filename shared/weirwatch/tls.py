"""Which certificates a client trusts. The rules are the same on every Python."""

import ssl
from pathlib import Path


def client_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """Trusts the system's authorities and the PEM file `ca_file`. Raises OSError for a bad file.

    The chain, the dates and the name are all checked. Python 3.13 also demands extensions, such
    as key usage, that an authority made with a plain `openssl req` lacks; those are not required.
    """
    context = ssl.create_default_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if ca_file:
        context.load_verify_locations(ca_file)
    return context
