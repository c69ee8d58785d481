"""Downloads one file of known checksum, and goes on from where a broken link left it."""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from http import HTTPStatus
from pathlib import Path
from typing import Protocol

import httpx
from filelock import FileLock

from weirwatch.errors import WeirwatchError


class KnownFile(Protocol):
    @property
    def file_name(self) -> str: ...
    @property
    def size(self) -> int: ...
    @property
    def sha256(self) -> str: ...


def is_whole(path: Path, wanted: KnownFile) -> bool:
    """Whether the file holds exactly the wanted bytes, by size and SHA-256."""
    try:
        stat = path.stat()
        stamp = (stat.st_ino, stat.st_mtime_ns)
        return stat.st_size == wanted.size and _checksum(path, stamp) == wanted.sha256
    except OSError:
        return False


@lru_cache(32)
def _checksum(path: Path, _stamp: object) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def download(
    client: httpx.Client,
    url: str,
    wanted: KnownFile,
    folder: Path,
    advance: Callable[[float], None] = lambda share: None,
) -> Path:
    """Puts `wanted` in `folder`, and gives the file. `advance` hears of each share that arrives.

    Raises httpx.HTTPError or OSError, and keeps what came for the next try. Raises WeirwatchError
    for other bytes than the makers', and keeps none.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / wanted.file_name
    part = path.with_suffix(".part")
    with FileLock(path.with_suffix(".lock")):
        if is_whole(path, wanted):
            return path
        held = part.stat().st_size if part.exists() else 0
        if held < wanted.size:
            _append(client, url, part, held, wanted.size, advance)
        _checksum.cache_clear()  # a file's time may be too coarse to tell two tries apart
        if not is_whole(part, wanted):
            part.unlink()
            raise WeirwatchError("what arrived does not match the makers' checksum")
        part.replace(path)
    return path


def _append(
    client: httpx.Client,
    url: str,
    part: Path,
    held: int,
    size: int,
    advance: Callable[[float], None],
) -> None:
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={held}-"} if held else {})
    with client.stream("GET", url, headers=headers) as response:
        response.raise_for_status()
        resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
        with part.open("ab" if resumed else "wb") as file:
            advance(file.tell() / size)
            for chunk in response.iter_bytes():
                advance(file.write(chunk) / size)
                if file.tell() > size:
                    break
