"""Checks that a file is a wheel of weirwatch, and the one that was meant."""

import hashlib
import zipfile
from email.parser import BytesParser
from pathlib import Path, PurePosixPath
from typing import Final

from weirwatch.errors import InputError
from weirwatch.management import MAX_WHEEL_BYTES, Wheel

MAX_UNPACKED_BYTES: Final = 200_000_000
MAX_FILES: Final = 20_000


def _metadata(archive: zipfile.ZipFile) -> bytes:
    files = archive.infolist()
    if len(files) > MAX_FILES or sum(file.file_size for file in files) > MAX_UNPACKED_BYTES:
        raise InputError("it unpacks to more than any wheel of weirwatch")
    paths = [PurePosixPath(file.filename) for file in files]
    if any(path.is_absolute() or ".." in path.parts or ":" in str(path) for path in paths):
        raise InputError("it holds a file that would land outside its folder")
    found = [str(path) for path in paths if path.match("weirwatch-*.dist-info/METADATA")]
    if len(found) != 1 or PurePosixPath("weirwatch_edge/agent.py") not in paths:
        raise InputError("it is not a wheel of weirwatch")
    return archive.read(found[0])


def read_wheel(path: Path, sha256: str) -> tuple[Wheel, dict[str, list[str]]]:
    """The wheel and its metadata by lower-case key. `sha256` is as its maker gave it."""
    size = path.stat().st_size
    if size > MAX_WHEEL_BYTES:
        raise InputError(f"it is over the limit of {MAX_WHEEL_BYTES // 10**6} MB")
    with path.open("rb") as stream:
        actual = hashlib.file_digest(stream, "sha256").hexdigest()
    if [actual] != sha256.lower().split()[:1]:
        raise InputError("it does not match the checksum: it is damaged, or another file")
    try:
        with zipfile.ZipFile(path) as archive:
            headers = BytesParser().parsebytes(_metadata(archive), headersonly=True)
    except zipfile.BadZipFile:
        raise InputError("it is not a wheel of weirwatch") from None
    metadata = {key.lower(): list(map(str, headers.get_all(key, []))) for key in set(headers)}
    return Wheel(version=metadata.get("version", ["?"])[0][:50], sha256=actual, size=size), metadata
