"""A bundle that comes through a browser, as a zip file of its folder."""

import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO, Final

from weirwatch.bundle import MANIFEST_NAME, open_bundle
from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor
from weirwatch_server.core.context import Context
from weirwatch_server.operations.bundles import Carried, import_bundle
from weirwatch_server.store.models import Station

MAX_UNPACKED_BYTES: Final = 2 * 2**30
MAX_ENTRIES: Final = 100_000
_PART: Final = re.compile(r"(clips/[\w-]{1,64}/)?[\w-]{1,40}\.(jsonl?|mp4|jpg|png)", re.ASCII)
_UNREADABLE: Final = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError)


def _parts(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """By their paths within the bundle. Whatever else the zip holds is left in it."""
    # Older Windows tools write backslashes.
    entries = {"/" + entry.filename.replace("\\", "/"): entry for entry in archive.infolist()}
    roots = [n.removesuffix(MANIFEST_NAME) for n in entries if n.endswith(f"/{MANIFEST_NAME}")]
    if len(roots) != 1:
        raise InputError(f"zip one bundle's folder; this file holds {len(roots)} bundles")
    inside = {n.removeprefix(roots[0]): e for n, e in entries.items() if n.startswith(roots[0])}
    return {name: entry for name, entry in inside.items() if _PART.fullmatch(name)}


def _unpack(zipped: BinaryIO, folder: Path, room: int) -> None:
    with zipfile.ZipFile(zipped) as archive:
        parts = _parts(archive)
        size = sum(entry.file_size for entry in parts.values())
        if size > MAX_UNPACKED_BYTES or len(parts) > MAX_ENTRIES:
            raise InputError(
                f"unpacked, it is over {MAX_UNPACKED_BYTES // 2**30} GB or {MAX_ENTRIES:,} files; "
                "import it on the server, with weirwatch admin import-bundle"
            )
        if size > room:
            raise InputError("the server's disk has no room to unpack it")
        for name, entry in parts.items():
            if entry.header_offset < 0:
                raise zipfile.BadZipFile
            # Python unpacks the other methods with no bound on memory.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("zip it again, with the ordinary compression (deflate)")
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with archive.open(entry) as source, (folder / name).open("wb") as target:
                shutil.copyfileobj(source, target)


def import_zipped(context: Context, station: Station, zipped: BinaryIO, by: Actor) -> Carried:
    settings = context.settings
    room = shutil.disk_usage(settings.data).free - settings.keep_free_mb * 2**20
    with tempfile.TemporaryDirectory(dir=settings.data, prefix="bundle-") as scratch:
        try:
            _unpack(zipped, Path(scratch), room)
        except _UNREADABLE:
            raise InputError("that is no zip file, or it is damaged or has a password") from None
        try:
            bundle = open_bundle(Path(scratch))
        except InputError as error:
            raise InputError(str(error).removeprefix(scratch).lstrip("/\\")) from None
        if bundle.manifest.station != station.name:
            raise InputError(f"it is from {bundle.manifest.station}, not from {station.name}")
        return import_bundle(context, bundle, by)
