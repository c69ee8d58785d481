"""Whatever is in the headers, a file is either counted or refused with a message."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sonar.files import aris, ddf, noise
from weirwatch.errors import InputError
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.tools.count_sonar import count_file

FRAMES = 6
FILES = [(ddf(noise(FRAMES)), 512), (ddf(noise(FRAMES), 4), 1024), (aris(noise(FRAMES)), 1024)]
FIELDS = [*range(0, 72, 4), 192, 436, *range(452, 484, 4), 516]
WORDS = st.one_of(
    st.sampled_from([0, 1, 2, 16, 31, 96, 128, 2099, 8192, 2**31, 2**32 - 1]).map(
        lambda number: struct.pack("<I", number)
    ),
    st.floats(width=32).map(lambda number: struct.pack("<f", number)),
    st.binary(min_size=4, max_size=4),
)
PLACES = st.sampled_from(["master", "every frame", 0, 1, FRAMES - 1])


@pytest.mark.slow
@settings(max_examples=300)
@given(
    file=st.sampled_from(FILES),
    edits=st.lists(st.tuples(PLACES, st.sampled_from(FIELDS), WORDS), max_size=6),
    cut=st.one_of(st.none(), st.integers(0, 26_000)),
)
def test_damaged_headers(tmp_path_factory, file, edits, cut):
    data, master = bytearray(file[0]), file[1]
    frames = range(master, len(data), (len(data) - master) // FRAMES)
    for place, offset, word in edits:
        starts = {"master": [0], "every frame": frames}.get(place) or [frames[place]]
        for start in starts:
            data[start + offset : start + offset + 4] = word
    path = tmp_path_factory.getbasetemp() / "fuzzed.aris"
    path.write_bytes(data[:cut])
    try:
        result = count_file(path, CountOptions())
    except InputError as error:
        assert "fuzzed.aris" in str(error)
    else:
        assert result.passages == []
        assert result.details["frames"] >= 1
