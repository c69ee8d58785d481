"""Clips on the station's disk. They give way, in order of worth, so that the disk never fills."""

import hashlib
import json
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Final, NamedTuple

from weirwatch.wire import ClipFile
from weirwatch_edge.storage.outbox import Outbox

ABANDONED_S: Final = 6 * 3600  # after which a folder that no event announced is a crash's leftover
# Flagged, then wanted by a reader, then passages, then quiet samples.
_WORTH: Final = (
    "CASE WHEN rank = 0 THEN 0 WHEN id IN (SELECT value FROM json_each(?)) THEN 1 ELSE rank + 1 END"
)


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def is_intact(path: Path, sha256: str) -> bool:
    try:
        return _checksum(path) == sha256
    except OSError:
        return False


def describe_files(folder: Path) -> list[ClipFile]:
    """The `files` of a Clip event, once everything in its folder is written and closed."""
    return [
        ClipFile(name=path.name, size=path.stat().st_size, sha256=_checksum(path))
        for path in sorted(folder.iterdir())
    ]


class StoredClip(NamedTuple):
    id: str
    files: list[ClipFile]
    urgent: bool  # flagged, or awaited by a reader


class ClipStore:
    def __init__(
        self,
        folder: Path,
        outbox: Outbox,
        *,
        keep_free: int,
        max_bytes: int | None = None,
        free_bytes: Callable[[], int],
    ) -> None:
        self.folder, self._outbox = folder, outbox
        self._keep_free, self._max_bytes, self._free_bytes = keep_free, max_bytes, free_bytes
        self._lock = threading.Lock()
        self._wanted = "[]"
        self.lost = 0  # clips deleted before upload, or never written, since this was last reset

    def new_folder(self, clip_id: str) -> Path | None:
        if self.make_room():
            with suppress(OSError):
                (self.folder / clip_id).mkdir(parents=True, exist_ok=True)
                return self.folder / clip_id
        self.lost += 1
        return None

    def want(self, clip_ids: list[str]) -> None:
        """The clips that readers wait for. The server lacks them, whatever was thought here."""
        self._wanted = json.dumps(clip_ids)
        self._outbox.query(
            "UPDATE clips SET uploaded = 0 "
            "WHERE uploaded = 1 AND id IN (SELECT value FROM json_each(?))",
            self._wanted,
        )

    def flag(self, clip_id: str) -> None:
        self._outbox.query("UPDATE clips SET rank = 0 WHERE id = ?", clip_id)

    def to_upload(self, limit: int = -1, *, receipted: bool = True) -> list[StoredClip]:
        """In order of worth, and then of age. By default, only those that the server knows of."""
        rows = self._outbox.query(
            f"SELECT id, files, {_WORTH} AS worth FROM clips WHERE uploaded = 0 AND NOT (? AND "
            "EXISTS (SELECT 1 FROM events WHERE number = event)) ORDER BY worth, event LIMIT ?",
            self._wanted,
            receipted,
            limit,
        )
        return [
            StoredClip(name, [ClipFile(**file) for file in json.loads(files)], worth <= 1)
            for name, files, worth in rows
        ]

    def mark_uploaded(self, clip_id: str) -> None:
        self._outbox.query("UPDATE clips SET uploaded = 1 WHERE id = ?", clip_id)

    def backlog_bytes(self) -> int:
        return int(self._outbox.query("SELECT total(size) FROM clips WHERE uploaded = 0")[0][0])

    def _excess(self) -> int:
        excess = self._keep_free - self._free_bytes()
        if self._max_bytes is None:
            return excess
        used = int(self._outbox.query("SELECT total(size) FROM clips")[0][0])
        return max(excess, used - self._max_bytes)

    def make_room(self) -> bool:
        """Delete uploaded clips first, and then the rest, least worth first."""
        with self._lock:
            while (excess := self._excess()) > 0:
                rows = self._outbox.query(
                    "SELECT id, size, uploaded FROM clips "
                    f"ORDER BY uploaded DESC, {_WORTH} DESC, event LIMIT 50",
                    self._wanted,
                )
                if not rows:
                    return False
                for clip_id, size, uploaded in rows:
                    self.delete(clip_id)
                    self.lost += not uploaded
                    if (excess := excess - size) <= 0:
                        break
            return True

    def delete(self, clip_id: str) -> None:
        # Files go first: on a full disk, the database needs their room to record it.
        shutil.rmtree(self.folder / clip_id, ignore_errors=True)
        self._outbox.query("DELETE FROM clips WHERE id = ?", clip_id)

    def sweep(self) -> None:
        self._outbox.query("DELETE FROM unjudged WHERE clip_id NOT IN (SELECT id FROM clips)")
        known = {name for (name,) in self._outbox.query("SELECT id FROM clips")}
        for folder in self.folder.glob("*"):
            with suppress(OSError):
                if folder.name not in known and time.time() - folder.stat().st_mtime > ABANDONED_S:
                    shutil.rmtree(folder)
