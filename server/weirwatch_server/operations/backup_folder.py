"""A backup on disk: a folder with one SQLite file, the server's files, and their checksums."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Final, Literal

from pydantic import BaseModel, StringConstraints, ValidationError

from weirwatch.errors import InputError

MANIFEST_NAME: Final = "backup.json"
LIST_NAME: Final = "files.jsonl"
PREFIX: Final = "weirwatch-"
_PIECE_BYTES: Final = 2**20


class Listed(BaseModel):
    """One file under the data folder's `files`."""

    path: Annotated[str, StringConstraints(pattern=r"^files(/[^/\\:.][^/\\:]*)+$")]
    size: int
    modified_ns: int
    sha256: str


class Manifest(BaseModel):
    version: Literal[1] = 1
    software: str
    created: datetime
    database_sha256: str
    list_sha256: str
    rows: dict[str, int]
    files: int
    bytes: int


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_file(source: Path, target: Path) -> str:
    """Returns the checksum of what was written."""
    digest = hashlib.sha256()
    with source.open("rb") as reading:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as writing:
            while piece := reading.read(_PIECE_BYTES):
                digest.update(piece)
                writing.write(piece)
            writing.flush()
            os.fsync(writing.fileno())
    return digest.hexdigest()


@dataclass(frozen=True)
class Backup:
    folder: Path
    manifest: Manifest

    def require_whole(self, name: str, sha256: str) -> None:
        path = self.folder / name
        if not path.is_file() or checksum(path) != sha256:
            raise InputError(f"{path} is missing or damaged; use another backup")

    def files(self) -> Iterator[Listed]:
        self.require_whole(LIST_NAME, self.manifest.list_sha256)
        with (self.folder / LIST_NAME).open("rb") as lines:
            for number, line in enumerate(lines, 1):
                try:
                    yield Listed.model_validate_json(line)
                except ValidationError:
                    where = f"{self.folder / LIST_NAME}, line {number}"
                    raise InputError(f"{where}: this is no file of a data folder") from None


def backups_in(place: Path) -> list[Path]:
    """Oldest first. One that is still being written has a dot before its name."""
    return sorted(path.parent for path in place.glob(f"{PREFIX}*/{MANIFEST_NAME}"))


def open_backup(place: Path) -> Backup:
    """The backup that this folder is, or else the newest in it."""
    found = [place] if (place / MANIFEST_NAME).is_file() else backups_in(place)
    if not found:
        raise InputError(f"{place} holds no finished weirwatch backup")
    path = found[-1] / MANIFEST_NAME
    try:
        return Backup(found[-1], Manifest.model_validate_json(path.read_bytes()))
    except ValidationError as error:
        newer = any(fault["loc"] == ("version",) for fault in error.errors())
        cause = "a newer weirwatch wrote it; upgrade this one" if newer else "it is damaged"
        raise InputError(f"{path}: {cause}") from None
