"""Downloads one file of known checksum, and goes on from where a broken link left it."""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from http import HTTPStatus
from pathlib import Path

import httpx
from filelock import FileLock

from weirwatch.errors import WeirwatchError
from weirwatch.pretrained.catalogue import Weights


def is_whole(path: Path, weights: Weights) -> bool:
    """Whether the file holds exactly these weights, by size and SHA-256."""
    try:
        stat = path.stat()
        stamp = (stat.st_ino, stat.st_mtime_ns)
        return stat.st_size == weights.size and _checksum(path, stamp) == weights.sha256
    except OSError:
        return False


@lru_cache(32)
def _checksum(path: Path, _stamp: object) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def download(
    client: httpx.Client,
    url: str,
    weights: Weights,
    folder: Path,
    advance: Callable[[float], None] = lambda share: None,
) -> Path:
    """Puts `weights` in `folder`, and gives the file. `advance` hears of each share that arrives.

    Raises httpx.HTTPError or OSError, and keeps what came for the next try. Raises WeirwatchError
    for other bytes than the makers', and keeps none.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / weights.file_name
    part = path.with_suffix(".part")
    with FileLock(path.with_suffix(".lock")):
        if is_whole(path, weights):
            return path
        held = part.stat().st_size if part.exists() else 0
        if held < weights.size:
            _append(client, url, part, held, weights.size, advance)
        _checksum.cache_clear()  # a file's time may be too coarse to tell two tries apart
        if not is_whole(part, weights):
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
