"""An xlsx workbook's zip, metered so that a small file cannot fill the memory.

openpyxl builds some parts whole, such as the styles. It streams sheets a row at a time, and
keeps every shared string. Each way of reading has its limit here.
"""

import io
import zipfile
from typing import IO, Any, Final

from weirwatch.tables.file import MAX_ROWS, MAX_UNPACKED_BYTES

MAX_HELD_BYTES: Final = 30_000_000  # of one row, or of all the parts that are built whole
MAX_HELD_TAGS: Final = 1_000_000
MAX_STRINGS_BYTES: Final = 200_000_000
_BLOCK: Final = 1 << 16


class OverLimitError(Exception):
    """Not a ValueError, which openpyxl would reword."""


class _Held:
    def __init__(self, what: str) -> None:
        self.what, self.bytes, self.tags = what, 0, 0

    def add(self, block: bytes) -> None:
        self.bytes += len(block)
        self.tags += block.count(b"<")
        if self.bytes > MAX_HELD_BYTES or self.tags > MAX_HELD_TAGS:
            limit = f"{MAX_HELD_BYTES // 10**6} MB or {MAX_HELD_TAGS:,} tags"
            raise OverLimitError(f"{self.what} is over the limit of {limit}")


class _Part(io.RawIOBase):
    def __init__(self, stream: IO[bytes], whole: _Held) -> None:
        self._stream, self._whole, self._row = stream, whole, _Held("a row")
        self._bytes = self._strings = 0

    def readall(self) -> bytes:
        # In one read, zipfile would unpack it all before it noticed a false size.
        blocks = []
        while block := self._stream.read(_BLOCK):
            self._whole.add(block)
            blocks.append(block)
        return b"".join(blocks)

    def readinto(self, buffer: Any) -> int:
        block = self._stream.read(len(buffer))
        strings = block.count(b"</si>") + block.count(b":si>") // 2
        if strings or b"row>" in block or b"<row " in block:
            self._row.bytes = self._row.tags = 0
        self._row.add(block)
        self._bytes += len(block)
        self._strings += strings
        if self._strings and (self._bytes > MAX_STRINGS_BYTES or self._strings > MAX_ROWS):
            limit = f"{MAX_STRINGS_BYTES // 10**6} MB or {MAX_ROWS:,} different cells"
            raise OverLimitError(f"its text is over the limit of {limit}")
        buffer[: len(block)] = block
        return len(block)


class MeteredArchive(zipfile.ZipFile):
    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self._whole = _Held("its formatting")
        if sum(entry.file_size for entry in self.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 10**6
            raise OverLimitError(f"it unpacks to over the limit of {limit:,} MB")
        # No spreadsheet uses another method, and zipfile unpacks the others without bound.
        if {e.compress_type for e in self.infolist()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise zipfile.BadZipFile

    def open(self, name: Any, *how: Any, **more: Any) -> Any:
        return _Part(super().open(name, *how, **more), self._whole)
