"""The files that follow a station's events: clips, in resumable pieces, and snapshots."""

import hashlib
import os
import secrets
import shutil
from pathlib import Path
from typing import BinaryIO, Final

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from weirwatch.errors import InputError, WeirwatchError
from weirwatch.station_api import UploadState
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.devices import device_ids, lock_station
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, ClipFile, Device, Station

MAX_FILE_BYTES: Final = 2 * 2**30
MAX_SNAPSHOT_BYTES: Final = 2 * 2**20


class DiskFullError(WeirwatchError):
    """Clips wait at their stations, so that the room left is kept for events."""


def find_file(db: Session, station_id: int, clip_key: str, name: str) -> ClipFile | None:
    query = select(ClipFile).join(Clip).where(Clip.station_id == station_id, Clip.key == clip_key)
    return db.scalar(query.where(ClipFile.name == name))


def _part(context: Context, file: ClipFile) -> Path:
    return context.clip_path(file.clip, f"{file.name}.part")


def upload_state(context: Context, file: ClipFile) -> UploadState:
    if file.arrived_at is not None:
        return UploadState(received=file.size, complete=True)
    try:
        # Never all of it: after a crash at the very end, the last byte's return finishes the job.
        received = min(_part(context, file).stat().st_size, max(file.size - 1, 0))
    except FileNotFoundError:
        received = 0
    return UploadState(received=received, complete=False)


def receive(
    context: Context, db: Session, file: ClipFile, offset: int, piece: BinaryIO, size: int
) -> UploadState:
    """Writes a piece at its offset, so that one sent twice does no harm."""
    if file.arrived_at is not None:
        return upload_state(context, file)
    if file.size > MAX_FILE_BYTES:
        raise InputError(f"{file.name} is over the limit of {MAX_FILE_BYTES // 2**30} GB")
    part = _part(context, file)
    if offset + size > file.size:
        part.unlink(missing_ok=True)
        raise InputError(f"{file.name} is longer than the {file.size} bytes announced")
    if shutil.disk_usage(context.settings.data).free - size < context.settings.keep_free_mb * 2**20:
        raise DiskFullError("The server's disk is nearly full, so it takes no clips for now.")
    part.parent.mkdir(parents=True, exist_ok=True)
    part.touch()
    with part.open("r+b") as target:
        target.seek(offset)
        shutil.copyfileobj(piece, target)
        if offset + size < file.size:
            return UploadState(received=offset + size, complete=False)
        target.flush()
        os.fsync(target.fileno())
        target.seek(0)
        found = hashlib.file_digest(target, "sha256").hexdigest()
    if found != file.sha256:
        part.unlink(missing_ok=True)
        raise InputError(f"{file.name} does not match its checksum; send it again from the start")
    part.replace(context.clip_path(file.clip, file.name))
    _mark_arrived(db, file)
    return upload_state(context, file)


def _mark_arrived(db: Session, file: ClipFile) -> None:
    clip = file.clip
    lock_station(db, clip.station_id)
    file.arrived_at = now()
    missing = select(ClipFile.id).where(ClipFile.clip_id == clip.id, ClipFile.arrived_at.is_(None))
    if db.scalar(missing.limit(1)) is None:
        clip.arrived_at = now()


def store_snapshot(context: Context, db: Session, station: Station, name: str, jpeg: bytes) -> None:
    if not jpeg.startswith(b"\xff\xd8\xff") or len(jpeg) > MAX_SNAPSHOT_BYTES:
        raise InputError(f"a snapshot must be a JPEG of at most {MAX_SNAPSHOT_BYTES // 2**20} MB")
    lock_station(db, station.id)
    device = db.get_one(Device, device_ids(db, station, [name])[name])
    path = context.snapshot_path(device)
    draft = path.with_name(f"{secrets.token_hex(8)}.part")
    draft.write_bytes(jpeg)
    draft.replace(path)
    # By statement, because a new picture is no reason to redo the site's estimates.
    db.execute(update(Device).where(Device.id == device.id).values(snapshot_at=now()))
