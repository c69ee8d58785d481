"""Rows of a delimited text file, whatever its encoding, separator and line ends."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TextIO

from weirwatch.tables.file import MAX_COLUMNS, Problem, TableError

SEPARATORS = "\t;|,"  # in order of preference: a comma may also be a decimal mark
MAX_LINE = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20
_ROWS_BLOCK = 1 << 16
_CONTINUATIONS = bytes(range(0x80, 0xC0))
_END = "\x1e end of file"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("weirwatch-cp1252", _as_windows)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if len(head) > 3 and high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _blocks(content: bytes) -> Iterator[bytes]:
    """Cut between characters of UTF-8. As one string, a file can take four times its size."""
    start = 0
    while start < len(content):
        end = start + _BLOCK
        end += len(tail := content[end : end + 3]) - len(tail.lstrip(_CONTINUATIONS))
        yield content[start:end]
        start = end


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or all(block.decode() for block in _blocks(content))
    except UnicodeError:
        return False


def _guess(block: bytes) -> str:
    if block.decode(errors="ignore").isascii():  # no UTF-8 is mixed in, so the quick way will do
        return block.decode("cp1252", "replace")
    return block.decode(errors="weirwatch-cp1252")


def _encoded(texts: Iterable[str]) -> bytes:
    whole = io.BytesIO()
    whole.writelines(text.encode() for text in texts)
    return whole.getvalue().removeprefix(codecs.BOM_UTF8)


def as_utf8(name: str, content: bytes, encoding: str | None = None) -> tuple[bytes, bool]:
    """The file in UTF-8, and whether bytes of an unknown code page were taken as Windows-1252."""
    if content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    elif encoding := _marked_encoding(content) or encoding:
        try:
            stream = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
            return _encoded(iter(partial(stream.read, _BLOCK), "")), False
        except LookupError:
            raise TableError(name, f"there is no text encoding called {encoding!r}") from None
        except UnicodeError:
            raise TableError(name, f"it is not whole, valid {encoding} text") from None
    if _is_utf8(content):
        return content.removeprefix(codecs.BOM_UTF8), False
    return _encoded(map(_guess, _blocks(content))), True


def _stream(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")


def _lines(name: str, stream: TextIO) -> Iterator[str]:
    while line := stream.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise TableError(name, f"a line is over the limit of {MAX_LINE:,} characters")
        yield line


def find_separator(name: str, content: bytes) -> str:
    """The separator that gives the most lines the same number of fields."""
    uncommented = (line for line in _lines(name, _stream(content)) if not line.startswith("# "))
    sample = [line[:20_000] for line in islice(uncommented, 200)]
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?', sample[0].rstrip("\r\n"), re.I)):
        return declared[1] if declared[1] not in '" ' else ","

    def agreement(separator: str) -> tuple[int, int]:
        try:
            rows = csv.reader(sample, delimiter=separator, skipinitialspace=True)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0, 0
        return max(((lines, width) for width, lines in widths.items()), default=(0, 0))

    best = max(SEPARATORS, key=agreement)
    return best if agreement(best)[0] else ","


def text_rows(name: str, content: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line it starts on."""
    return chain.from_iterable(_blocks_of_rows(name, content.rstrip(b"\x1a"), separator))


def _blocks_of_rows(
    name: str, content: bytes, separator: str
) -> Iterator[Iterable[tuple[int, list[str]]]]:
    """Many lines at a time for as long as each is one row, which is several times as quick."""
    stream, line = _stream(content), 1
    while block := stream.read(_ROWS_BLOCK):
        block += stream.readline(_ROWS_BLOCK)
        lines = io.StringIO(block, newline="").readlines()
        try:
            rows = list(csv.reader([*lines, _END], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            break
        whole = len(lines[-1]) < _ROWS_BLOCK and len(rows) == len(lines) + 1
        if not whole or max(map(len, rows)) > MAX_COLUMNS:
            break
        yield zip(range(line, line + len(lines)), rows, strict=False)
        line += len(lines)
    else:
        return
    yield _rows_from(name, content, separator, line)


def _rows_from(
    name: str, content: bytes, separator: str, first: int
) -> Iterator[tuple[int, list[str]]]:
    line, size = first, 0

    def source() -> Iterator[str]:
        nonlocal size
        for text in islice(_lines(name, _stream(content)), first - 1, None):
            if (size := size + len(text)) > MAX_LINE:  # quotes can join any number of lines
                cause = f"it is over the limit of {MAX_LINE:,} characters"
                raise TableError(name, [Problem(cause, line)])
            yield text
        # The csv module lets an unclosed quote swallow the rest of a file; then this mark is lost.
        yield _END

    reader = csv.reader(source(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num + first - 1 > line and _swallowed_rows(cells, separator):
                break
            if len(cells) > MAX_COLUMNS:
                cause = f"it is over the limit of {MAX_COLUMNS:,} columns"
                raise TableError(name, [Problem(cause, line)])
            yield line, cells
            line, size = reader.line_num + first, 0
    except csv.Error:
        limit = csv.field_size_limit()
        cause = f"a cell is over the limit of {limit:,} characters, or a quote is never closed"
        raise TableError(name, [Problem(cause, line)]) from None
    raise TableError(name, [Problem("a quote opens here and is not closed in this row", line)])


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell with line breaks is really further rows, after a stray quote."""
    if cells[-1].endswith(_END):
        return True
    for cell in cells:
        parts = re.split(r"\r\n|\r|\n", cell)[1:]
        fields = [part.split(separator) for part in parts]
        if any(len(f) >= max(len(cells), 3) and re.search(r"\d", "".join(f)) for f in fields):
            return True
    return False
