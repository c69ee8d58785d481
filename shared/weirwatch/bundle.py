"""A bundle: a station's outbox and clips, in a folder that is carried to the server on a drive.

The server leaves a receipt in the folder, and only that receipt clears the station's outbox.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import Field, StringConstraints, ValidationError

from weirwatch.errors import InputError
from weirwatch.wire import Amount, Health, Id, Message, Moment, Name

MANIFEST_NAME: Final = "bundle.json"
RECEIPT_NAME: Final = "receipt.json"
MAX_FILE_BYTES: Final = 50_000_000


class EventsFile(Message):
    name: Annotated[str, StringConstraints(pattern=r"^events-\d{5,9}\.jsonl$")]
    sha256: str


class Manifest(Message):
    """Written last, so that a bundle without one is known to be unfinished."""

    version: Literal[1] = 1
    station: Name
    created: Moment
    events: Amount
    files: list[EventsFile]
    clips: list[Id] = Field(default_factory=list)
    health: Health | None = None


class BundleReceipt(Message):
    version: Literal[1] = 1
    manifest_sha256: str
    server_time: Moment
    clips: list[Id] = Field(default_factory=list)  # those that are now whole on the server


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is missing; write the bundle again at the station")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: it is over the limit of {MAX_FILE_BYTES // 10**6} MB")
    return path.read_bytes()


def _value(line: str) -> Any:
    """A damaged event stays text, for the server to keep aside."""
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return line[:4000]


@dataclass(frozen=True)
class Bundle:
    folder: Path
    manifest: Manifest
    sha256: str  # of the manifest, which holds the checksums of the rest

    def lines(self, file: EventsFile) -> list[str]:
        content = _read(self.folder / file.name)
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise InputError(
                f"{self.folder / file.name} is damaged; write the bundle again, on another drive"
            )
        return [line.decode(errors="replace") for line in content.splitlines()]

    def batches(self) -> Iterator[list[Any]]:
        """The events, oldest first, as JSON values that have not been validated."""
        for file in self.manifest.files:
            yield [_value(line) for line in self.lines(file)]

    def clip_file(self, clip_id: str, name: str) -> Path:
        path = self.folder / "clips" / clip_id / name
        if not path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{path} leads out of the bundle")
        return path

    def write_receipt(self, server_time: datetime, clips: Iterable[str]) -> None:
        """Only after the server's commit."""
        receipt = BundleReceipt(
            manifest_sha256=self.sha256, server_time=server_time, clips=list(clips)
        )
        draft = self.folder / f"{RECEIPT_NAME}.part"
        draft.unlink(missing_ok=True)
        draft.write_text(receipt.model_dump_json(), encoding="utf-8")
        draft.replace(self.folder / RECEIPT_NAME)

    def receipt(self) -> BundleReceipt | None:
        try:
            receipt = BundleReceipt.model_validate_json(_read(self.folder / RECEIPT_NAME))
        except (InputError, ValidationError):
            return None
        return receipt if receipt.manifest_sha256 == self.sha256 else None


def find_bundles(place: Path) -> list[Path]:
    """The folder itself if it is a bundle, or else the bundles directly in it, oldest first."""
    if (place / MANIFEST_NAME).exists():
        return [place]
    return sorted(path.parent for path in place.glob(f"weirwatch-*/{MANIFEST_NAME}"))


def open_bundle(folder: Path) -> Bundle:
    """Checks every events file first, so that an import is all or nothing."""
    path = folder / MANIFEST_NAME
    content = _read(path)
    try:
        manifest = Manifest.model_validate_json(content)
    except ValidationError as error:
        newer = any(fault["loc"] == ("version",) for fault in error.errors())
        cause = "a newer weirwatch wrote it; upgrade this one" if newer else "it is damaged"
        raise InputError(f"{path}: {cause}") from None
    bundle = Bundle(folder, manifest, hashlib.sha256(content).hexdigest())
    for file in manifest.files:
        bundle.lines(file)
    return bundle
