"""How secrets are made and kept.

People choose passwords, so those get Argon2. Everything else is long and random, and cannot be
guessed however fast its hash is.
"""

import base64
import hashlib
import hmac
import secrets
import threading
from functools import cache
from typing import Final

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

_ARGON2: Final = PasswordHasher()
# Each hash takes 64 MB, so a crowd of logins must queue.
_HASHING: Final = threading.BoundedSemaphore(2)
_MOSQUITTO_ROUNDS: Final = 101


def _bytes(secret: str) -> bytes:
    return secret.encode(errors="backslashreplace")


def new_secret() -> str:
    return secrets.token_hex(24)


def digest(secret: str) -> str:
    return hashlib.sha256(_bytes(secret)).hexdigest()


def same(one: str, other: str) -> bool:
    return hmac.compare_digest(_bytes(one), _bytes(other))


def hash_password(password: str) -> str:
    with _HASHING:
        return _ARGON2.hash(_bytes(password))


@cache
def _decoy() -> str:
    return hash_password(new_secret())


def password_matches(stored: str | None, password: str) -> bool:
    """Takes as long for a user who does not exist, so that timing does not list the users."""
    stored = stored or _decoy()
    try:
        with _HASHING:
            return _ARGON2.verify(stored, _bytes(password))
    except (VerificationError, InvalidHashError):
        return False


def hash_broker_password(password: str, salt: bytes | None = None) -> str:
    """In Mosquitto's own format, so that its password file can be written from the database."""
    salt = salt or secrets.token_bytes(12)
    key = hashlib.pbkdf2_hmac("sha512", _bytes(password), salt, _MOSQUITTO_ROUNDS)
    return (
        f"$7${_MOSQUITTO_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"
    )


def broker_password_matches(stored: str | None, password: str) -> bool:
    if not stored:
        return False
    return same(stored, hash_broker_password(password, base64.b64decode(stored.split("$")[3])))
