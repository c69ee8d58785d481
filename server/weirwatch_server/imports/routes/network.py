"""The network file, in TOML."""

import tomllib
from collections.abc import Sequence
from typing import Any, Final

from pydantic import ValidationError

from weirwatch.errors import InputError
from weirwatch.localtime import find_zone
from weirwatch.tables import TableFile
from weirwatch.tables.text import as_utf8
from weirwatch_server.estimate.routes import Network
from weirwatch_server.estimate.routes.model import Model

MAX_BYTES: Final = 200_000
_GATE: Final = "a gate is true (open), false (shut), or a list of [opened, shut] times"


def read_network(file: TableFile, *, fix: Sequence[str] = (), tie: Sequence[str] = ()) -> Network:
    """`fix` (`P_A3=0`) and `tie` (`S_A2=S_A3`) add to what the file says."""
    content = file.read()
    if len(content) > MAX_BYTES:
        raise InputError(f"{file.name}: it is over the limit of {MAX_BYTES:,} bytes")
    text = as_utf8(file.name, content, file.spelling.encoding)[0].decode()
    try:
        written = tomllib.loads("\n".join(text.splitlines()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name}: it is not valid TOML: {error}") from None
    network = _checked(file.name, written)
    if fix or tie:
        tied = [[name.strip() for name in names.split("=")] for names in tie]
        more = {"fixed": network.fixed | dict(map(_fixed, fix)), "tied": network.tied + tied}
        network = _checked("the parameters to fix and tie", written | more)
    return network


def _fixed(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f"{text[:60]!r} is not a parameter and its value, like P_A3=0") from None


def _checked(name: str, written: dict[str, Any]) -> Network:
    try:
        network = Network.model_validate(written)
        if network.zone:
            find_zone(network.zone)
        Model(network)
    except ValidationError as error:
        first = error.errors()[0]
        place, cause = first["loc"], first["msg"].removeprefix("Value error, ")
        if place[:1] == ("gates",):
            place, cause = place[:2], _GATE
        elif first["type"] == "extra_forbidden":
            cause = "no such setting belongs here"
        raise InputError(f"{name}: {''.join(f'{part}: ' for part in place)}{cause}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return network
