"""Writes what the server has not yet receipted to a drive, and takes back the server's receipts."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from weirwatch.bundle import MANIFEST_NAME, EventsFile, Manifest, find_bundles, open_bundle
from weirwatch.errors import InputError
from weirwatch.wire import Health
from weirwatch_edge.station import AGENT, MB, Station
from weirwatch_edge.storage.clips import StoredClip

EVENTS_IN_FILE: Final = 2_000
SPARE_BYTES: Final = 5 * MB  # for the manifest, and for the server's receipt


@dataclass
class Carriage:
    folder: Path | None = None  # None if nothing was waiting
    events: int = 0
    clips: int = 0
    clips_left: int = 0
    events_cleared: int = 0
    clips_cleared: int = 0
    warnings: list[str] = field(default_factory=list)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())  # drives are pulled out as soon as the prompt returns


class Drive:
    def __init__(self, place: Path, name: str, station: Station) -> None:
        if not place.is_dir():
            raise InputError(f"{place} is not there; plug in the drive, and give its folder")
        self._place, self._name, self._station = place, name, station
        self.result = Carriage()

    def take_receipts(self) -> None:
        """A bundle with no receipt stays: it may hold clips that the station has since deleted."""
        outbox, result = self._station.outbox, self.result
        for folder in find_bundles(self._place):
            if folder == self._place:
                raise InputError(f"{folder} is itself a bundle; give the drive that holds it")
            if not folder.name.startswith(f"weirwatch-{self._name}-"):
                continue
            try:
                bundle = open_bundle(folder)
            except InputError as error:
                result.warnings.append(str(error))
                continue
            if bundle.manifest.station != self._name:
                continue
            if (receipt := bundle.receipt()) is None:
                result.warnings.append(f"{folder.name} has no receipt from the server yet")
                continue
            # By content, since an outbox that was mended has numbered its events anew.
            stored = {line for file in bundle.manifest.files for line in bundle.lines(file)}
            numbers = [row.number for row in outbox.waiting() if row.body in stored]
            with outbox.transaction():
                self._station.receipted(numbers, receipt.server_time)
                for clip_id in receipt.clips:
                    self._station.clips.mark_uploaded(clip_id)
            result.events_cleared += len(numbers)
            result.clips_cleared += len(receipt.clips)
            shutil.rmtree(folder, ignore_errors=True)

    def write(self, clips: list[StoredClip], advance: Callable[[float], None]) -> None:
        """List the clips first, so that each one's event is here or already on the server."""
        if not (clips or self._station.outbox.backlog()):
            return
        now = self._station.clock.now()
        folder = self._place / f"weirwatch-{self._name}-{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
        folder.mkdir()
        try:
            files = self._write_events(folder)
            carried = []
            for clip in clips:
                if self._copy(clip, folder):
                    carried.append(clip.id)
                advance(1)
            health = self._station.outbox.recall(AGENT, "health")
            manifest = Manifest(
                station=self._name,
                created=now,
                events=self.result.events,
                files=files,
                clips=carried,
                health=health and Health.model_validate(health),
            )
            _write(folder / MANIFEST_NAME, manifest.model_dump_json().encode())
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        self.result.folder, self.result.clips = folder, len(carried)

    def _write_events(self, folder: Path) -> list[EventsFile]:
        files: list[EventsFile] = []
        after = 0
        while rows := self._station.outbox.waiting(after, EVENTS_IN_FILE):
            name = f"events-{len(files) + 1:05d}.jsonl"
            content = "".join(f"{row.body}\n" for row in rows).encode()
            _write(folder / name, content)
            files.append(EventsFile(name=name, sha256=hashlib.sha256(content).hexdigest()))
            after, self.result.events = rows[-1].number, self.result.events + len(rows)
        return files

    def _copy(self, clip: StoredClip, folder: Path) -> bool:
        source, target = self._station.clips.folder / clip.id, folder / "clips" / clip.id
        if shutil.disk_usage(folder).free < sum(file.size for file in clip.files) + SPARE_BYTES:
            self.result.clips_left += 1
            return False
        try:
            target.mkdir(parents=True)
            for file in clip.files:
                _write(target / file.name, (source / file.name).read_bytes())
        except OSError as error:
            shutil.rmtree(target, ignore_errors=True)
            self.result.warnings.append(f"the clip {clip.id} was not copied: {error.strerror}")
            return False
        return True
