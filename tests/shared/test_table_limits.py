"""Small files that would fill the memory. benchmarks/limits.py tries them at full size."""

import tracemalloc
import zipfile

import pytest

from tests.shared.workbooks import ROW, repeated, understate, write_workbook
from weirwatch.tables import Column, TableError, TableFile, read_tables
from weirwatch.tables.text import as_utf8


def counts(path, content=None):
    tables = read_tables(TableFile(path, content=content), [Column("count", "integer")])
    return [count for table in tables for count in table["count"]]


@pytest.fixture
def small_limits(monkeypatch):
    for name, limit in {
        "archive.MAX_HELD_BYTES": 200_000,
        "archive.MAX_HELD_TAGS": 10_000,
        "archive.MAX_STRINGS_BYTES": 300_000,
        "body.MAX_VALUES": 6_000,
        "reader.MAX_CELLS": 6_000,
        "sheets.MAX_ROWS": 10_000,
    }.items():
        monkeypatch.setattr(f"weirwatch.tables.{name}", limit)


def test_a_long_sheet_is_not_taken_for_one_long_row(tmp_path, small_limits):
    strings = [b"<si><t>fish</t></si>" * 12_000]
    assert counts(write_workbook(tmp_path / "a.xlsx", [ROW * 5000], strings)) == [1] * 5000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"rows": [b"<row>", b"<c/>" * 20_000, b"</row>"]}, "a row is over"),
        ({"rows": [b"<row><c><v>", b"1" * 300_000, b"</v></c></row>"]}, "a row is over"),
        ({"rows": [b'<row><c t="str"><v>', b"x" * 131_073, b"</v></c></row>"]}, "a cell is over"),
        ({"styles": [b"<xf/>" * 20_000]}, "formatting is over"),
        ({"strings": [b"<si><t>fish</t></si>" * 20_000]}, "text is over"),
        ({"sheets": 201}, "200 sheets"),
        ({"sheets": 4, "rows": [ROW * 2000]}, "6,000 cells"),
        ({"method": zipfile.ZIP_BZIP2}, "damaged"),
    ],
)
def test_each_part_of_a_workbook_has_a_limit(tmp_path, small_limits, parts, cause):
    with pytest.raises(TableError, match=cause):
        counts(write_workbook(tmp_path / "a.xlsx", **parts))


def test_a_part_with_a_false_size_is_not_unpacked(tmp_path):
    counts(write_workbook(tmp_path / "imports.xlsx"))
    path = write_workbook(tmp_path / "a.xlsx", styles=repeated(b" ", 20_000_000))
    understate(path, "xl/styles.xml", 1000)
    tracemalloc.start()
    try:
        with pytest.raises(TableError, match="damaged"):
            counts(path)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ((b"," * 900_000 + b'"\n"') * 3, "2,000,000 characters"),
        (b"\n" * 11_000, "10,000 rows"),
        (b"".join(b"%d\n" % n for n in range(6001)), "6,000 different values"),
    ],
    ids=["joined lines", "empty lines", "values"],
)
def test_text_has_limits_too(small_limits, rows, cause):
    with pytest.raises(TableError, match=cause):
        counts("a.csv", b"count\n" + rows)


@pytest.mark.parametrize("block", range(1, 8))
def test_text_is_the_same_wherever_its_blocks_end(monkeypatch, block):
    monkeypatch.setattr("weirwatch.tables.text._BLOCK", block)
    text = "Rivière 🐟€\r\n".encode()
    assert as_utf8("a", text) == (text, False)
    assert as_utf8("a", text.decode().encode("utf-16")) == (text, False)
    assert as_utf8("a", text + b"\xe8re \x80") == (text + "ère €".encode(), True)
