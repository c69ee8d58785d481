"""The serial, export and log parsers, on bytes that no device should send."""

from datetime import UTC, datetime
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.edge.test_pc_log import LOG
from tests.edge.vaki_rows import HEADER, logie, row, rows
from weirwatch.errors import InputError
from weirwatch.tables import TableFile
from weirwatch.vaki import coverage_warnings, export_events, read_export
from weirwatch.vaki.events import RowLedger
from weirwatch.wire import EVENT
from weirwatch_edge.vaki.lines import LineReader
from weirwatch_edge.vaki.pc_log import LogReader
from weirwatch_edge.vaki.profile import load_profile
from weirwatch_edge.vaki.stream import StreamState, add_records

pytestmark = pytest.mark.slow

NOW = datetime(2025, 10, 2, tzinfo=UTC)
EXPORT = HEADER + rows(range(3), label="Coho") + row(2, added=True, image='"\x01\n"') + row(3)
SAMPLES = {
    "riverwatcher-export": EXPORT,
    "riverwatcher-text": b"[data]\r\n25 10 01 08 00\r\n" + b"1 150 400 10 01 07 59 + 70\r\n" * 3,
    "logie": logie(1) + logie(2, "D") + logie(3, "E"),
}
PROFILES = {name: load_profile(name) for name in SAMPLES}
AWKWARD = [
    b"9" * 30,
    b"9999",
    b"0000",
    b"-",
    b'"',
    b",",
    b"\r",
    b"\x00",
    b"nan",
    b"1e999",
    b"x" * 700,
]


@st.composite
def damaged(draw, sample):
    content = bytearray(sample)
    for _ in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, len(content)))
        noise = draw(st.sampled_from(AWKWARD) | st.binary(max_size=8))
        content[at : at + draw(st.integers(0, 4))] = noise
    return bytes(content)


def assert_sendable(events):
    assert all(EVENT.validate_json(event.model_dump_json()) == event for event in events)


@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_serial_bytes_read_the_same_however_they_are_split(name, data):
    content, profile = data.draw(damaged(SAMPLES[name])), PROFILES[name]
    cuts = sorted(data.draw(st.lists(st.integers(0, len(content)), max_size=6)))
    whole, split = LineReader(profile, UTC), LineReader(profile, UTC)
    found = [line.row for line in whole.feed(content, NOW) if line.row]
    pieces = [content[start:end] for start, end in pairwise([0, *cuts, len(content)])]
    assert [line.row for p in pieces for line in split.feed(p, NOW) if line.row] == found

    ledger, records = RowLedger(NOW, {}.get), [(str(n), r) for n, r in enumerate(found)]
    add_records(ledger, StreamState(), records, device="vaki", profile=profile, at=NOW)
    assert_sendable(ledger.events)


@given(st.lists(st.sampled_from(AWKWARD) | st.binary(max_size=600), max_size=8))
def test_a_record_after_any_noise_is_read_and_memory_stays_small(noise):
    profile = PROFILES["riverwatcher-export"]
    reader = LineReader(profile, UTC)
    reader.feed(b"".join(noise), NOW)
    assert len(reader.state.partial + reader.state.held) <= 3 * profile.max_line
    assert reader.feed(b"\r\n" + row(5), NOW)[-1].row.depth_mm == 105


@given(damaged(EXPORT))
def test_a_damaged_export_is_read_or_refused_by_name(content):
    try:
        export = read_export(TableFile("a.csv", content=content), zone=UTC)
    except InputError as error:
        assert "a.csv" in str(error)
    else:
        coverage_warnings(export)
        assert_sendable(export_events(export, read_at=NOW)[0])


@given(damaged(LOG))
def test_a_damaged_log_gives_only_sound_events(content):
    events = LogReader("vaki", UTC).feed(content, last=True)
    assert_sendable(events)
    assert sum(event.kind == "trigger" for event in events) <= LOG.count(b"with ID")
