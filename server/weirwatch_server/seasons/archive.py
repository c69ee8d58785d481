"""Counter tables as bytes that read back bit for bit: a zip of arrays, with a list of contents."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch_server.estimate.counter import CounterSettings, CounterTables

FORMAT_VERSION: Final = 1
_CONTENTS: Final = "contents.json"


def _members(tables: CounterTables) -> Iterator[tuple[str, bytes]]:
    filled = tables.filled()
    contents = {
        "version": FORMAT_VERSION,
        "tables": {name: list(frame) for name, frame in filled.items()},
        "warnings": tables.warnings,
        "simulated": tables.simulated,
    }
    yield _CONTENTS, json.dumps(contents).encode()
    for name, frame in filled.items():
        for place, column in enumerate(frame):
            values = frame[column].to_numpy()
            if values.dtype == object:
                codes, words = pd.factorize(values)
                values = codes.astype(np.int32)
                yield f"{name}/{place}.json", json.dumps(words.tolist()).encode()
            content = io.BytesIO()
            np.save(content, values, allow_pickle=False)
            yield f"{name}/{place}.npy", content.getvalue()


def pack(tables: CounterTables) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _members(tables):
            archive.writestr(name, content)
    return packed.getvalue()


def _column(archive: zipfile.ZipFile, stem: str) -> "pd.Series[Any]":
    values = np.load(io.BytesIO(archive.read(f"{stem}.npy")), allow_pickle=False)
    if f"{stem}.json" in archive.NameToInfo:
        values = np.array([*json.loads(archive.read(f"{stem}.json")), None], object)[values]
    return pd.Series(values, dtype=values.dtype)


def unpack(packed: bytes) -> CounterTables:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        contents = json.loads(archive.read(_CONTENTS))
        if contents["version"] > FORMAT_VERSION:
            raise InputError("these tables were stored by a newer weirwatch")
        frames: dict[str, Any] = {
            name: pd.DataFrame({c: _column(archive, f"{name}/{n}") for n, c in enumerate(columns)})
            for name, columns in contents["tables"].items()
        }
    return CounterTables(**frames, warnings=contents["warnings"], simulated=contents["simulated"])


def digest(tables: CounterTables, settings: CounterSettings) -> str:
    """The same digest means the same estimate, from one version of the software."""
    total = hashlib.sha256(json.dumps(plain(settings), sort_keys=True).encode())
    for _, content in _members(tables):
        total.update(content)
    return total.hexdigest()
