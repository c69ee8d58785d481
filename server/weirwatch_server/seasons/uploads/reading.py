"""Hands the files of one upload to the reader that a folder of them would go through."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Final

from pydantic import Field
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableError, TableFile
from weirwatch_server.core.fields import BLANK_IS_NONE, Line, SpellingFields
from weirwatch_server.imports.counter import ColumnMapping, Reading, ReadOptions, read_files
from weirwatch_server.imports.counter.overlaps import Answer
from weirwatch_server.seasons.uploads.mappings import kept_for, mappings_for
from weirwatch_server.store.models import Season

MAX_FILES: Final = 500
MAX_UNPACKED_BYTES: Final = 512 * 2**20
Sent = tuple[str, bytes]


class UploadOptions(SpellingFields):
    """What a person says of an upload's files."""

    table: Annotated[Line | None, BLANK_IS_NONE] = Field(
        None, description="Which counter table a single file is, if its columns do not say."
    )
    device: Line = Field("", description="The device that the rows are from, if they name none.")
    leave_out: list[Line] = Field([], max_length=MAX_FILES)
    read_too: list[Line] = Field(
        [], max_length=MAX_FILES, description="Files that would be passed over for their names."
    )
    mappings: dict[Line, ColumnMapping] = Field(
        {}, max_length=MAX_FILES, description="By file. These go before the site's own."
    )
    overlaps: dict[Line, Answer] = Field(
        {},
        max_length=MAX_FILES,
        description="By file, what it is to the files before it that count the same days.",
    )

    def file(self, name: str, content: bytes) -> TableFile:
        return TableFile(name, Spelling(self.date_order, self.decimal, self.encoding), content)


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


def read_sent(db: Session, season: Season, sent: Sequence[Sent], options: UploadOptions) -> Reading:
    """Reads the files in order of name, as a folder's are. Any fault refuses them all."""
    files = [options.file(name, content) for name, content in sorted(sent)]
    kept, mappings, by = mappings_for(db, season), dict(options.mappings), {}
    for file in files:
        with suppress(InputError):  # the reader refuses such a file, or leaves it out
            if file.name not in mappings and (found := kept_for(file, kept, season)):
                by[file.name], mappings[file.name] = found
    known = ReadOptions(
        season.species,
        season.site.zone,
        season.start,
        season.end,
        table=options.table or "",
        device=options.device,
        leave_out=options.leave_out,
        insist=options.read_too,
        overlaps=options.overlaps,
    )
    reading = read_files(files, known, mappings)
    if not reading.tables.filled():
        raise InputError("there are no rows to import")
    named = [
        replace(one, layout=f"{one.layout}, by “{by[one.file]}”")
        if one.read and one.file in by
        else one
        for one in reading.files
    ]
    return replace(reading, files=named)
