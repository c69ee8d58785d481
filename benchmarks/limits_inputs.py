"""Simulated inputs at and past each stated limit. A case writes its file, and knows its answer."""

import json
import struct
import zipfile
from collections.abc import Callable, Iterable
from datetime import datetime
from itertools import chain
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np

from tests.edge.vaki_rows import row
from tests.shared.workbooks import ROW, repeated, understate, write_workbook
from weirwatch_edge.simulate.sonar_files import Recorder

MB = 1_000_000
Write = Callable[[Path], object]


class Case(NamedTuple):
    reader: str
    name: str
    write: Write
    expected: str  # a part of the result, or of the refusal


def text(*pieces: Callable[[], Iterable[bytes]] | bytes | tuple[bytes, int]) -> Write:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            for piece in pieces:
                if isinstance(piece, bytes):
                    file.write(piece)
                else:
                    file.writelines(repeated(*piece) if isinstance(piece, tuple) else piece())

    return write


def grid(rows: int, columns: int) -> Write:
    """Four digits to a cell, and 4,096 different values in a column."""
    header = b",".join([b"count", *(b"c%d" % n for n in range(1, columns))]) + b"\n"

    def blocks() -> Iterable[bytes]:
        step = max(1, 100_000 // columns)
        for done in range(0, rows, step):
            shape = (min(step, rows - done), columns, 5)
            cells = np.random.default_rng(done).integers(49, 57, shape, np.uint8)
            cells[:, :, 4], cells[:, -1, 4] = ord(","), ord("\n")
            yield cells.tobytes()

    return text(header, blocks)


def all_different(pattern: bytes, rows: int) -> Write:
    cells = pattern.count(b"%")
    return text(b"count,a,b\n", lambda: (pattern % ((n,) * cells) for n in range(rows)))


def sparse(write: Write, size: int) -> Write:
    def grown(path: Path) -> None:
        write(path)
        with path.open("r+b") as file:
            file.truncate(size)

    return grown


def book(**parts: Any) -> Write:
    """A part given as (piece, times) is repeated, between any third and fourth items."""

    def pieces(part: Any) -> Any:
        if not isinstance(part, tuple):
            return part
        return chain(part[2:3], repeated(*part[:2]), part[3:])

    return lambda path: write_workbook(path, **{name: pieces(part) for name, part in parts.items()})


def false_size(path: Path) -> None:
    book(styles=(b" ", 1500 * MB))(path)
    understate(path, "xl/styles.xml", 1000)


def recording(frames: int = 30, patch: dict[int, int] | None = None, **settings: Any) -> Write:
    def write(path: Path) -> None:
        recorder = Recorder(**settings)
        shape = (recorder.samples, recorder.beams)
        content = bytearray(recorder.master(frames))
        for n in range(frames):
            echo = np.random.default_rng(n).integers(0, 60, shape, np.uint8)
            content += recorder.frame(n, datetime(2025, 10, 1, 0, 0, n // 10, n % 10 * 10**5), echo)
        for offset, value in (patch or {}).items():
            struct.pack_into("<I", content, offset, value)
        path.write_bytes(content)

    return write


def batch(events: list[Any], size: int = 0) -> Write:
    fields = {"version": 1, "id": "b", "sent_at": "2025-10-01T00:00:00Z", "events": events}
    return text(json.dumps(fields, separators=(",", ":")).encode().ljust(size))


def passages(count: int) -> list[Any]:
    usual = {"kind": "passage", "device": "vaki", "time": "2025-10-01T00:00:00Z", "direction": "up"}
    return [usual | {"id": f"p{n}"} for n in range(count)]


HEAD, FISH = b"count,note\n", b"\r\n" + row(1)
INLINE = b'<row><c><v>1</v></c><c t="inlineStr"><is><t>', b"</t></is></c></row>"
READING = passages(1)[0] | {"kind": "reading", "passage_id": "p", "seen": [{}] * 300_000}
BIGGEST: dict[str, Any] = {"beams": 128, "samples": 8192}

CASES = [
    Case(
        "csv",
        "299 MB, 4,999,999 rows, 9,999,999 different values",
        all_different(b"%d,%050d,\n", 4_999_999),
        "4,999,999 rows",
    ),
    Case("csv", "2,000 columns, 59,980,000 cells", grid(29_990, 2000), "29,990 rows"),
    Case(
        "csv",
        "300 MB with one emoji",
        text(HEAD, "1,🐟\n".encode(), (b"1,%s\n" % (b"x" * 2996), 99_999)),
        "100,000 rows",
    ),
    Case(
        "csv",
        "300 MB of Windows-1252",
        text(HEAD, (b"1,%s\n" % (b"\x80" * 2996), 100_000)),
        "100,000 rows",
    ),
    Case("csv", "a cell of 131,072 characters", text(HEAD, b"1,", (b"x", 131_072)), "1 rows"),
    Case("csv", "100 GB", sparse(text(HEAD), 100_000 * MB), "limit of 300 MB"),
    Case("csv", "6,000,000 rows", text(HEAD, (b"1,\n", 6_000_000)), "5,000,000 rows"),
    Case("csv", "299 MB of empty lines", text(HEAD, (b"\n", 299 * MB)), "5,000,000 rows"),
    Case(
        "csv",
        "12,000,000 different values",
        all_different(b"%d,%d,%d\n", 4_000_000),
        "10,000,000 different",
    ),
    Case("csv", "2,001 columns", grid(10, 2001), "2,000 columns"),
    Case(
        "csv",
        "2,000 columns over 1,000,000 short rows",
        text(b"count", (b",c", 1999), (b"\n1", MB)),
        "60,000,000 cells",
    ),
    Case("csv", "a line of 299 MB", text(HEAD, (b"x", 299 * MB)), "2,000,000 characters"),
    Case(
        "csv",
        "a row of 290,000,000 cells, over 290 lines",
        text(HEAD, (b"," * MB + b'"\n"', 290)),
        "over the limit",
    ),
    Case("csv", "a cell of 131,073 characters", text(HEAD, b"1,", (b"x", 131_073)), "131,072"),
    Case("xlsx", "1,048,576 rows, a full sheet", book(rows=(ROW, 1_048_575)), "1,048,575 rows"),
    Case("xlsx", "200 sheets", book(sheets=200), "200 rows"),
    Case(
        "xlsx",
        "64,000 styles",
        book(styles=(b'<xf numFmtId="0"><alignment/></xf>', 64_000)),
        "1 rows",
    ),
    Case("xlsx", "100,000 sheets", book(sheets=100_000), "200 sheets"),
    Case(
        "xlsx",
        "2,001 columns",
        book(rows=(b"<c><v>1</v></c>", 2001, b"<row>", b"</row>")),
        "2,000 columns",
    ),
    Case("xlsx", "row 4,000,000,000", book(rows=[b'<row r="4000000000"/>']), "5,000,000 rows"),
    Case("xlsx", "bomb: 1,100 MB unpacked", book(rows=(b" ", 1100 * MB)), "1,000 MB"),
    Case("xlsx", "bomb: 1,500 MB said to be 1 kB", false_size, "damaged"),
    Case("xlsx", "bomb: bzip2", book(rows=(b" ", 30 * MB), method=zipfile.ZIP_BZIP2), "damaged"),
    Case("xlsx", "bomb: a cell of 990 MB", book(rows=(b"x", 990 * MB, *INLINE)), "over the limit"),
    Case(
        "xlsx",
        "bomb: a row of 50,000,000 cells",
        book(rows=(b"<c/>", 50 * MB, b"<row>", b"</row>")),
        "over the limit",
    ),
    Case("xlsx", "bomb: nested 50,000,000 deep", book(rows=(b"<a>", 50 * MB)), "over the limit"),
    Case("xlsx", "bomb: 50,000,000 styles", book(styles=(b"<xf/>", 50 * MB)), "over the limit"),
    Case(
        "xlsx",
        "bomb: 990 MB of shared text",
        book(strings=(b"<si><t>\xf0\x9f\x90\x9f%s</t></si>" % (b"x" * 99_000), 9990)),
        "over the limit",
    ),
    Case("serial", "a line of 500 bytes", text(row(1, image="x" * (502 - len(row(1))))), "1 fish"),
    Case("serial", "100 MB with no line end, then a fish", text((b"x", 100 * MB), FISH), "1 fish"),
    Case(
        "serial",
        "10 MB of noise, then a fish",
        text(lambda: [Random(1).randbytes(10 * MB)], FISH),
        "1 fish",
    ),
    Case(
        "serial",
        "1 MB of open quotes, then a fish",
        text((b'2025-10-01,1,1,1,1,TRUE,1,1,,"\n', 32_000), FISH),
        "1 fish",
    ),
    Case("sonar", "128 beams of 8,192 samples", recording(**BIGGEST), "0 fish"),
    Case("sonar", "a range of 200 m", recording(start=1, length=195, **BIGGEST), "0 fish"),
    Case("sonar", "4 GB, blank after 30 frames", sparse(recording(**BIGGEST), 4000 * MB), "0 fish"),
    Case("sonar", "a count of 4,294,967,295 frames", recording(patch={4: 2**32 - 1}), "0 fish"),
    Case("sonar", "8,193 samples", recording(samples=8193), "16 to 8192"),
    Case(
        "sonar",
        "4,294,967,295 beams and samples",
        recording(version=3, patch={16: 2**32 - 1, 24: 2**32 - 1}),
        "damaged",
    ),
    Case("sonar", "a range of 210 m", recording(start=10, length=200), "not possible"),
    Case("message", "1 MB, 500 events", batch(passages(500), MB), "500 stored"),
    Case("message", "an event with 300,000 faults", batch([READING]), "0 stored"),
    Case("message", "1 MB and a byte", batch(passages(1), MB + 1), "over the limit"),
    Case("message", "256 MB, the most that MQTT carries", batch([], 256 * MB), "over the limit"),
    Case("message", "501 events", batch(passages(501)), "500"),
    Case("message", "nested 1,000,000 deep", text((b"[", MB)), "nested too deeply"),
    Case("message", "a number of 999,000 digits", text((b"9", 999_000)), "digits"),
]
