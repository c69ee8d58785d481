import tomllib
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from tests.edge.harness import running, waiting_events
from tests.edge.vaki_rows import HEADER, START, logie, row, rows
from tests.journey.rig import write_config
from tests.programs import wait_for
from weirwatch.errors import InputError
from weirwatch_edge.service import sole_agent
from weirwatch_edge.simulate.vaki import SocketWire
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.serial_port import PortError
from weirwatch_edge.sources.vaki_config import VakiSerialConfig
from weirwatch_edge.sources.vaki_serial import SerialFeed
from weirwatch_edge.station import Station
from weirwatch_edge.storage.journal import Chunk, Journal, JournalWriter
from weirwatch_edge.vaki.profile import load_profile, shipped_profiles


def serial(wire, **settings):
    return VakiSerialConfig(device="vaki", port=wire.port, **settings)


def journalled(config, folder):
    return b"".join(chunk.data for chunk in Journal(config.journal_folder(folder)).chunks())


def send(wire, data, config, folder):
    """Returns once the bytes are in the journal."""
    before = journalled(config, folder)
    wire.send(data)
    wait_for(lambda: journalled(config, folder) == before + data, "the bytes to be journalled")


def depths(source, count):
    wait_for(lambda: len(source.events("passage")) >= count, f"{count} passages")
    return [passage.depth_mm for passage in source.events("passage")]


def test_split_lines_and_noise_lose_no_fish_and_every_byte_is_journalled(wire, tmp_path):
    config = serial(wire)
    noise = bytes(range(256)) * 5
    pieces = [HEADER + row(1)[:20], row(1)[20:] + noise + b"\r\n", b"\xff\x00" + row(2)]
    with running(config, tmp_path) as source:
        for piece in [*pieces, row(3, image='"a\r\nb"')]:
            send(wire, piece, config, tmp_path)
        assert depths(source, 3) == [101, 102, 103]
        assert "serial line" in source.events("notice")[0].text


def test_a_line_cut_by_a_restart_is_counted_once(wire, tmp_path):
    config = serial(wire, profile="logie")
    with running(config, tmp_path):
        send(wire, logie(1) + logie(1) + logie(2, "D")[:12], config, tmp_path)
    wire.send(logie(2, "D")[12:])
    with running(config, tmp_path) as source:
        depths(source, 3)
    passages = source.events("passage")
    assert [passage.direction for passage in passages] == ["up", "up", "down"]
    assert len({passage.id for passage in passages}) == 3


def test_bytes_journalled_just_before_a_power_cut_are_counted(wire, tmp_path):
    config = serial(wire)
    folder = config.journal_folder(tmp_path)
    with closing(JournalWriter(folder, load_profile(config.profile).as_json(), 1e9)) as journal:
        journal.append(rows([1, 2]), datetime.now(UTC))
    with journal.files()[-1].open("ab") as torn:
        torn.write(b'{"at": "2025-')
    with running(config, tmp_path) as source:
        wire.send(row(3))
        assert depths(source, 3) == [101, 102, 103]


@pytest.mark.slow
def test_silence_is_an_outage_and_the_next_fish_ends_it(wire, tmp_path):
    with running(serial(wire, silence_s=0.3), tmp_path) as source:
        wait_for(lambda: source.context.health.state == "silent")
        (outage,) = source.events("outage")
        assert outage.reason == "the counter was silent"
        wire.send(row(1))
        assert depths(source, 1) == [101]


@pytest.mark.slow
def test_a_port_that_gives_only_nonsense_is_not_watching(wire, tmp_path):
    with running(serial(wire), tmp_path) as source:
        wire.send(b"\xfe\x80\xf8x\r\n" * 12)
        wait_for(lambda: source.context.health.state == "failed")
        failed_at = source.context.now()
        assert "sniff" in source.context.health.detail
        source.context.wait(0.7)
    assert all(span.end <= failed_at for span in source.events("coverage"))


def test_a_serial_server_that_hangs_up_keeps_what_it_sent(tmp_path):
    wire = SocketWire()
    with closing(wire), pytest.raises(PortError, match="was disconnected"):  # noqa: SIM117
        with running(serial(wire), tmp_path) as source:
            wire.send(rows(range(50)))
            wire.hang_up()
            source.thread.join()
    assert len(waiting_events(source.station, "passage")) == 50


def test_the_text_form_takes_its_year_from_the_stamp(wire, tmp_path):
    with running(serial(wire, profile="riverwatcher-text"), tmp_path) as source:
        wire.send(b"[data]\r\n26 01 02 08 00\r\n1 150 400 12 31 23 59 + 70\r\n")
        wire.send(b"2 90 300 01 01 00 10 - 60\r\n")
        depths(source, 2)
    read = [(p.time.year, p.direction, p.length_cm) for p in source.events("passage")]
    assert read == [(2025, "up", 90), (2026, "down", 54)]


def test_each_shipped_profile_says_how_far_it_is_verified():
    profiles = [load_profile(name) for name in shipped_profiles()]
    assert len(profiles) == 3
    assert all("assumed" in profile.verified for profile in profiles)


def station_config(tmp_path, wire, profile):
    source = {"kind": "vaki_serial", "device": "vaki", "port": wire.port, "profile": profile}
    return write_config(tmp_path / "weirwatch.toml", station="weir", zone="UTC", sources=[source])


def stored(folder, kind):
    station = Station(folder)
    with closing(station.outbox):
        return waiting_events(station, kind)


@pytest.mark.slow
def test_a_corrected_profile_recovers_only_what_was_not_understood(wire, tmp_path, command):
    data, config = tmp_path / "data", serial(wire, profile="logie")
    unexpected = b"".join(logie(n, "X") for n in range(2, 14))
    with running(config, data) as source:
        send(wire, logie(1) + unexpected[:50], config, data)
        send(wire, unexpected[50:] + logie(20, "D") + b"junk\r\n", config, data)
        depths(source, 2)
    corrected = tomllib.loads(shipped_profiles()["logie"].read_text())
    corrected |= {"up": ["U", "X"], "record": corrected["record"].replace("[UD]", "[UDX]")}
    write_config(tmp_path / "mine.toml", **corrected | {"line_ends": "\n"})
    replay = ("edge", "replay", "--config", station_config(tmp_path, wire, "mine.toml"))

    assert command(*replay, "--dry-run")["recovered"] == 12
    assert len(stored(data, "passage")) == 2
    with sole_agent(data), pytest.raises(InputError, match="stop it first"):
        command(*replay)
    result = command(*replay)
    assert (result["recovered"], result["counted_before"], result["unread"]) == (12, 2, 1)

    write_config(tmp_path / "mine.toml", **corrected | {"up": ["U"], "down": ["D", "X"]})
    result = command(*replay)
    assert (result["recovered"], result["different"]) == (0, 12)
    assert len({p.id for p in stored(data, "passage")}) == len(stored(data, "passage")) == 14


def test_a_replay_covers_the_time_that_a_wrong_profile_left_blind(wire, tmp_path, command):
    folder = serial(wire).journal_folder(tmp_path / "data")
    with closing(JournalWriter(folder, load_profile("logie").as_json(), 1e9)) as journal:
        for minute in [*range(20), *range(40, 50)]:  # the agent was off in between
            at = datetime(2025, 10, 1, 0, minute, 30, tzinfo=UTC)
            journal.append(b"" if minute % 2 else row(minute), at)
    stored(tmp_path / "data", None)
    command("edge", "replay", "--config", station_config(tmp_path, wire, "riverwatcher-export"))
    assert len(stored(tmp_path / "data", "passage")) == 15
    spans = stored(tmp_path / "data", "coverage")
    assert [(span.start.minute, span.end.minute) for span in spans] == [(0, 19), (40, 49)]


@pytest.mark.slow
def test_sniff_shows_lines_beside_their_meaning_and_loses_no_fish(wire, tmp_path, command):
    sniff = ("edge", "sniff", "--config", station_config(tmp_path, wire, "riverwatcher-export"))
    wire.send(HEADER + row(1, label="Chinook") + b"\x1b[2Jwhat\r\n")
    result = command(*sniff, "--lines", 3)
    assert [line["kind"] for line in result["lines"]] == ["ignored", "record", "unread"]
    assert result["lines"][1]["raw"] == row(1, label="Chinook").decode().strip()
    assert result["lines"][1]["record"]["species"] == "chinook"

    assert "another --profile" in command(*sniff, "--journal", "--profile", "logie")["advice"]
    with running(serial(wire), tmp_path / "data") as source:
        assert depths(source, 1) == [101]


@pytest.mark.slow
def test_sniff_needs_no_config_and_says_when_nothing_comes(wire, tmp_path, command):
    options = ("--port", wire.port, "--seconds", 0, "--config", tmp_path / "none.toml")
    assert command("edge", "sniff", *options)["advice"].startswith("Nothing came")


def covered_minutes(config, folder, arrivals):
    """Of the rows' day, when each (minute, data) arrives so many minutes into the next."""
    station, profile = Station(folder), load_profile(config.profile)
    start = START.replace(tzinfo=UTC)
    with closing(station.outbox):
        feed = SerialFeed(config, profile, SourceContext(config, station))
        for n, (minute, data) in enumerate(arrivals):
            feed.take(Chunk(data, start + timedelta(1, minute * 60), ("", n), profile.as_json()))
        spans = waiting_events(station, "coverage")
    return {n for n in range(60) for s in spans if s.start <= start + timedelta(0, n * 60) < s.end}


def test_live_fish_under_a_wrong_clock_are_not_taken_for_a_download(wire, tmp_path):
    assert not covered_minutes(serial(wire), tmp_path, [(n, row(n)) for n in range(10)])


def test_a_download_does_not_cover_what_was_sent_while_the_port_was_shut(wire, tmp_path):
    arrivals = [(0, row(0)), (0, rows(range(1, 10))), (1, b""), (1, rows(range(30, 40)))]
    assert covered_minutes(serial(wire), tmp_path, arrivals) == {*range(10), *range(30, 40)}


@pytest.mark.slow
def test_a_counter_whose_clock_is_far_out_is_not_taken_as_watching(wire, tmp_path):
    with running(VakiSerialConfig(device="vaki", port=wire.port), tmp_path) as source:
        wait_for(lambda: source.context.health.state == "watching")
        wire.send(rows(range(5), minute=0))
        wait_for(lambda: source.context.health.state == "failed")
        assert len(source.events("passage")) == 5
        wire.send(
            row(5, minute=(datetime.now(UTC).replace(tzinfo=None) - START).total_seconds() // 60)
        )
        wait_for(lambda: source.context.health.state == "watching")
