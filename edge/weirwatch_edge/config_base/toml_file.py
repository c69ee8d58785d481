"""Reads a TOML file into a model, with errors that name the key and never its value."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Final, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from weirwatch.errors import InputError
from weirwatch.tables.text import as_utf8

MAX_CONFIG_BYTES: Final = 1_000_000


M = TypeVar("M", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """Notepad may save it with a byte-order mark, or as UTF-16."""
    with path.open("rb") as stream:
        content = stream.read(MAX_CONFIG_BYTES + 1)
    if len(content) > MAX_CONFIG_BYTES:
        raise InputError(f"{path}: it is over the limit of 1 MB")
    try:
        return tomllib.loads(as_utf8(str(path), content)[0].decode())
    except tomllib.TOMLDecodeError as error:
        escape = "\\" in str(error) or "hex" in str(error)
        hint = "; put a Windows path in single quotes, as in 'C:\\Vaki'" if escape else ""
        raise InputError(f"{path}: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None


def validated(model: type[M], values: object, where: str, path: Path) -> M:
    try:
        return model.model_validate(values, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(f"{where}: {explain(error, model)}") from None


def explain(error: ValidationError, model: type[BaseModel] | None = None) -> str:
    """Names the keys and the causes, but never a value: it may be a password."""
    causes = []
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] == "missing")[:5]:
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            close = get_close_matches(str(fault["loc"][-1]), _keys(model) if model else [], n=1)
            causes.append(f"`{key}` is not a setting" + "".join(f" (is it `{c}`?)" for c in close))
        elif fault["type"] == "missing":
            causes.append(f"`{key}` is missing")
        elif fault["type"] == "string_pattern_mismatch" and key in ("station", "device"):
            causes.append(f"`{key}` may hold only lower-case letters, digits, - and _")
        else:
            cause = fault["msg"].removeprefix("Value error, ")
            causes.append(f"`{key}`: {cause}" if key else cause)
    return "; ".join(causes)


def _keys(model: type[BaseModel]) -> list[str]:
    """The model's keys, and those of its [sections]."""
    keys = list(model.model_fields)
    for field in model.model_fields.values():
        if not field.default_factory:
            for kind in (field.annotation, *get_args(field.annotation)):
                keys += getattr(kind, "model_fields", ())
    return keys
