"""Every byte that a serial port gave, with when it came, so that it can be read again.

A journal is a folder of numbered files of JSON lines. A file's first line holds the profile that
was in force, and each further line one chunk, with a character for each byte.
"""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Final, NamedTuple

JOURNAL_VERSION: Final = 2  # files of version 1 differ only in how their fish get ids
MARK_S: Final = 60.0
FILE_BYTES: Final = 4_000_000

Position = tuple[str, int]  # a file's name, and the offset of its next line
START: Final[Position] = ("", 0)


class Chunk(NamedTuple):
    data: bytes
    at: datetime
    after: Position
    profile: dict[str, Any]
    version: int = JOURNAL_VERSION


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*-*.jsonl"))

    def chunks(self, after: Position = START) -> Iterator[Chunk]:
        """A line torn by a power cut is passed over."""
        for path in self.files():
            if path.name < after[0]:
                continue
            with path.open("rb") as stream:
                profile, version = _header(stream.readline())
                if path.name == after[0]:
                    stream.seek(after[1])
                while line := stream.readline():
                    try:
                        entry = json.loads(line)
                        data, at = (
                            entry["bytes"].encode("latin-1"),
                            datetime.fromisoformat(entry["at"]),
                        )
                    except (ValueError, KeyError, TypeError, AttributeError):
                        continue
                    yield Chunk(data, at, (path.name, stream.tell()), profile, version)


def _header(first_line: bytes) -> tuple[dict[str, Any], int]:
    with suppress(ValueError, KeyError, TypeError):
        header = json.loads(first_line)
        return dict(header["profile"]), int(header["journal"])
    return {}, JOURNAL_VERSION


class JournalWriter(Journal):
    def __init__(self, folder: Path, profile: dict[str, Any], max_bytes: float) -> None:
        super().__init__(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self._profile, self._max_bytes = profile, max_bytes
        files = self.files()
        if files and self._can_continue(files[-1]):
            self._path, self._stream = files[-1], files[-1].open("ab", buffering=0)
        else:
            self._begin_file()

    def _can_continue(self, path: Path) -> bool:
        content = path.read_bytes()
        header = _header(content.partition(b"\n")[0])
        return content.endswith(b"\n") and header == (self._profile, JOURNAL_VERSION)

    def _begin_file(self) -> None:
        files = self.files()
        number = int(files[-1].name.partition("-")[0]) + 1 if files else 1
        sizes = [path.stat().st_size for path in files]
        while files and sum(sizes) > self._max_bytes:
            files.pop(0).unlink()
            sizes.pop(0)
        # Ids come from places in the journal, and must differ if it is ever deleted and begun anew.
        self._path = self.folder / f"{number:06d}-{secrets.token_hex(4)}.jsonl"
        self._stream = self._path.open("ab", buffering=0)
        try:
            self._write({"journal": JOURNAL_VERSION, "profile": self._profile})
        except OSError:
            self.close()
            self._path.unlink()
            raise

    def append(self, data: bytes, at: datetime) -> Chunk:
        if self._stream.tell() > FILE_BYTES:
            self.close()
            self._begin_file()
        self._write({"at": at.isoformat(), "bytes": data.decode("latin-1")})
        return Chunk(data, at, (self._path.name, self._stream.tell()), self._profile)

    def _write(self, entry: dict[str, Any]) -> None:
        line, size = json.dumps(entry).encode() + b"\n", self._stream.tell()
        try:
            while line:
                line = line[self._stream.write(line) :]
            os.fsync(self._stream.fileno())
        except OSError:
            self._stream.truncate(size)
            self._stream.seek(size)
            raise

    def close(self) -> None:
        self._stream.close()
