"""Rows of a delimited text file, whatever its encoding, separator and line ends."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from weirwatch.tables.file import MAX_COLUMNS, Problem, TableError

SEPARATORS = "\t;|,"  # in order of preference: a comma may also be a decimal mark
MAX_LINE = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


def as_utf8(name: str, content: bytes, encoding: str | None = None) -> tuple[bytes, bool]:
    """The file in UTF-8, and whether bytes of an unknown code page were taken as Windows-1252."""
    guessed = False
    if not content.startswith(codecs.BOM_UTF8):
        encoding = _marked_encoding(content) or encoding
    else:
        content, encoding = content.removeprefix(codecs.BOM_UTF8), None
    try:
        if encoding:
            content = content.decode(encoding).encode()
        elif not content.isascii():
            content.decode()
    except LookupError:
        raise TableError(name, f"there is no text encoding called {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise TableError(name, f"it is not whole, valid {encoding} text") from None
        content, guessed = content.decode(errors="weirwatch-cp1252").encode(), True
    return content.removeprefix(codecs.BOM_UTF8), guessed


def _lines(name: str, content: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    while line := stream.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise TableError(name, f"a line is over the limit of {MAX_LINE:,} characters")
        yield line


def find_separator(name: str, content: bytes) -> str:
    """The separator that gives the most lines the same number of fields."""
    uncommented = (line for line in _lines(name, content) if not line.startswith("# "))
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
    # The csv module lets an unclosed quote swallow the rest of a file; then the end mark is lost.
    source: Iterable[str] = chain(_lines(name, content.rstrip(b"\x1a")), [_END])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > line and _swallowed_rows(cells, separator):
                break
            if len(cells) > MAX_COLUMNS:
                cause = f"it is over the limit of {MAX_COLUMNS:,} columns"
                raise TableError(name, [Problem(cause, line)])
            yield line, cells
            line = reader.line_num + 1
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
