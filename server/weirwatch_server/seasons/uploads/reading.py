"""Reads the files of one upload together, as a folder of them would be read."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Annotated, Final

from pydantic import Field

from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableError, TableFile, key, open_sheets
from weirwatch_server.core.fields import BLANK_IS_NONE, Line, SpellingFields
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.imports import counter
from weirwatch_server.imports.counter import ColumnMapping, ReadOptions
from weirwatch_server.imports.counter.layouts import recognise

MAX_FILES: Final = 500
MAX_UNPACKED_BYTES: Final = 512 * 2**20
Sent = tuple[str, bytes]


class UploadOptions(SpellingFields):
    table: Annotated[Line | None, BLANK_IS_NONE] = Field(
        None, description="Which counter table a single file is, if its columns do not say."
    )
    device: Line = Field("", description="The device that the rows are from, if they name none.")
    leave_out: list[Line] = Field([], max_length=MAX_FILES)

    def file(self, name: str, content: bytes) -> TableFile:
        return TableFile(name, Spelling(self.date_order, self.decimal, self.encoding), content)


@dataclass(frozen=True)
class Mapped:
    name: str
    header: list[str]
    mapping: ColumnMapping


def _own_name(path: str) -> str:
    name = re.split(r"[/\\]", path)[-1]
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff:]", "_", name)[-150:].strip()


def _unzipped(name: str, content: bytes, room: int) -> list[Sent]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if member.filename[-1:] != "/"]
            if len(members) > 2 * MAX_FILES or sum(m.file_size for m in members) > room:
                limits = f"{MAX_FILES} files or {MAX_UNPACKED_BYTES // 2**20} MB"
                cause = f"unpacked, it is over the limit of {limits}"
            elif {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                # Only these two can be unpacked a limited amount at a time.
                cause = "it is compressed in an unusual way; send the files themselves"
            else:
                return [(m.filename, archive.open(m).read(m.file_size + 1)) for m in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        cause = "this zip file is damaged, or has a password"
    raise TableError(name, cause)


def unpacked(sent: Sequence[Sent]) -> list[Sent]:
    """With each zip file opened, and without the hidden files that systems add to folders."""
    files: list[Sent] = []
    for name, content in sent:
        room = MAX_UNPACKED_BYTES - sum(len(other) for _, other in files)
        zipped = name.lower().endswith(".zip")
        files += _unzipped(_own_name(name), content, room) if zipped else [(name, content)]
    files = [(_own_name(name), content) for name, content in files]
    files = [file for file in files if file[0] and not file[0].startswith((".", "~$"))]
    names = [name for name, _ in files]
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"choose at least one file, and at most {MAX_FILES}")
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"two of the files are named {min(twice)}; send them one at a time")
    return files


def _kept_for(file: TableFile, kept: Sequence[Mapped], species: str) -> Mapped | None:
    """The mapping made for this very header or, for an unknown layout, any that fits."""
    rows = [set(keys) - {""} for sheet in open_sheets(file) for _, _, keys in sheet.top[:30]]
    own = [one for one in kept if set(map(key, one.header)) - {""} in rows]
    if not own and kept and recognise(file, species) is None:
        own = [one for one in kept if one.mapping.columns and one.mapping.fits(file)]
    return next(iter(own), None)


def read_files(
    sent: Sequence[Sent],
    options: UploadOptions,
    species: str,
    zone: tzinfo | None,
    kept: Sequence[Mapped] = (),
) -> tuple[CounterTables, dict[str, str]]:
    """The tables, and how each file was read. Any fault refuses them all."""
    files, chosen = [options.file(name, content) for name, content in sent], {}
    for file in files:
        with suppress(InputError):  # the reader refuses it, or leaves it out
            if mapped := _kept_for(file, kept, species):
                chosen[file.name] = mapped
    own = ReadOptions(
        species, zone, table=options.table or "", device=options.device, leave_out=options.leave_out
    )
    reading = counter.read_files(files, own, {name: one.mapping for name, one in chosen.items()})
    if not reading.tables.filled():
        raise InputError("there are no rows to import")
    layouts = {one.file: one.layout for one in reading.files}
    for name, mapped in chosen.items():
        layouts[name] += f", by “{mapped.name}”" * (name not in options.leave_out)
    return reading.tables, layouts
