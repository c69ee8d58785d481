"""The charge controller here is simulated, from its maker's account of the protocol."""

import os
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch.errors import InputError
from weirwatch_edge.config import PowerConfig
from weirwatch_edge.management.forms import LABELS, NOT_IN_FORMS, TITLES
from weirwatch_edge.power.monitor import read_power
from weirwatch_edge.power.ve_direct import BlockReader
from weirwatch_edge.sources.kinds import KINDS


def block(**fields):
    body = "".join(f"\r\n{label}\t{value}" for label, value in fields.items()).encode()
    body += b"\r\nChecksum\t"
    return body + bytes([-sum(body) % 256])


@given(st.binary(max_size=200), st.integers(0, 60_000), st.integers(1, 40))
def test_a_block_is_read_after_noise_and_in_any_pieces(noise, millivolts, size):
    sound = block(PID="0xA042", V=millivolts)
    data = noise + block(V=1) + sound[:9] + b":A0102000543\n" + sound[9:]
    reader = BlockReader()
    blocks = [one for n in range(0, len(data), size) for one in reader.feed(data[n : n + size])]
    assert blocks[-1]["V"] == str(millivolts)


def test_a_controller_on_a_serial_line_and_a_spoilt_block(wire):
    sent = block(V=12_800).replace(b"12800", b"13800") + block(V=12_640, T=-3)
    sender = threading.Thread(target=wire.send, args=[sent])
    sender.start()
    power = read_power(PowerConfig(port=wire.port))
    sender.join()
    assert (power.volts, power.celsius) == (12.64, -3)


@pytest.mark.parametrize(
    ("content", "scale"),
    [
        (b"12.6\n", 1),
        (b"12600000\n", 1e-6),
        (b"volts\r\n12,9\r\n12,6 V\r\n", 1),
        ("12.6".encode("utf-16"), 1),
    ],
)
def test_a_file_as_a_logger_or_the_kernel_writes_it(tmp_path, content, scale):
    (path := tmp_path / "volts").write_bytes(content)
    assert read_power(PowerConfig(voltage_file=path, voltage_scale=scale)).volts == 12.6


@pytest.mark.parametrize(
    ("text", "cause"),
    [("12600", "voltage_scale"), ("08:00,12.6", "one number"), ("12.6", "over an hour")],
)
def test_a_reading_that_cannot_be_trusted_is_named(tmp_path, text, cause):
    (path := tmp_path / "volts").write_text(text)
    if cause == "over an hour":
        os.utime(path, (0, 0))
    with pytest.raises(InputError, match=cause):
        read_power(PowerConfig(voltage_file=path))


def test_every_setting_of_a_source_has_plain_words_for_the_servers_form():
    keys = {key for kind in KINDS.values() for key in kind.config.model_fields}
    assert (keys - NOT_IN_FORMS, KINDS.keys()) == (LABELS.keys(), TITLES.keys())
