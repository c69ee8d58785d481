"""A certificate for a test's own loopback server."""

import subprocess

from tests.programs import require_program


def self_signed(folder, name="localhost"):
    """Returns the certificate's file and its key's."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    subject = ["-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{name}"]
    command = [require_program("openssl"), *request, *subject, "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


def privately_signed(folder, days=30):
    """An authority as a plain `openssl req` makes it, with no key usage, and a certificate from it.

    Returns the files of the authority, the certificate and its key.
    """
    authority, authority_key = self_signed(folder, "authority")
    certificate, key = self_signed(folder)
    signer = ["-CA", authority, "-CAkey", authority_key, "-days", str(days)]
    signed, extensions = folder / "signed.crt", folder / "extensions.cnf"
    extensions.write_text("subjectAltName=DNS:localhost\n")
    signer += ["-clrext", "-extfile", extensions]
    command = [require_program("openssl"), "x509", "-in", certificate, *signer, "-out", signed]
    subprocess.run(command, check=True, capture_output=True)
    return authority, signed, key
