"""The whole agent, in this process and with no server."""

import socket
import threading
from contextlib import closing, contextmanager

import pytest

from tests.edge.harness import waiting_events
from tests.edge.vaki_rows import HEADER, row, rows
from tests.journey.rig import write_config
from tests.programs import free_port, wait_for
from weirwatch.errors import InputError
from weirwatch.station_api import Picture, StationSettings
from weirwatch_edge.agent import Agent
from weirwatch_edge.config import load_config
from weirwatch_edge.install.device_search import Found, network_cameras
from weirwatch_edge.link.http_sync import picture_news
from weirwatch_edge.simulate.vaki import SocketWire


def configure(folder, port=None, **settings):
    (folder / "exports").mkdir(exist_ok=True)
    exports = {"kind": "vaki_folder", "device": "south", "folder": "exports"}
    sources = [exports | {"poll_s": 0.02, "settle_s": 0.1}]
    sources += [{"kind": "vaki_serial", "device": "north", "port": port}] if port else []
    values = {"station": "weir", "zone": "UTC", "sources": sources, **settings}
    return write_config(folder / "weirwatch.toml", **values)


@contextmanager
def started(config, clock=None):
    agent = Agent(load_config(config), clock)
    thread = threading.Thread(target=agent.run, daemon=True)
    thread.start()
    try:
        wait_for(agent.started.is_set, "the agent to start")
        yield agent
    finally:
        agent.stop()
        thread.join()


def states(agent):
    return {source.device: source.state for source in agent.health().sources}


def fish(agent):
    return [(p.device, p.depth_mm) for p in waiting_events(agent.station, "passage")]


def faults(result):
    return {c["subject"]: f"{c['text']} {c['fix']}" for c in result["checks"] if not c["ok"]}


@pytest.mark.slow
def test_an_unplugged_port_is_retried_alone_and_its_absence_is_not_covered(tmp_path):
    wire = SocketWire()
    with started(configure(tmp_path, wire.port)) as agent:
        wire.send(row(1))
        wait_for(lambda: fish(agent) and states(agent)["north"] == "watching")
        wire.close()
        wait_for(lambda: states(agent)["north"] == "failed")
        unplugged = agent.station.clock.now()
        (tmp_path / "exports" / "a.csv").write_bytes(HEADER + row(2))
        wait_for(lambda: len(fish(agent)) == 2)
        with closing(SocketWire(int(wire.port.rpartition(":")[2]))) as again:
            again.send(row(3))
            wait_for(lambda: len(fish(agent)) == 3 and states(agent)["north"] == "watching")
        wait_for(lambda: states(agent)["north"] == "failed")
        assert fish(agent) == [("north", 101), ("south", 102), ("north", 103)]
        assert "disconnected" in waiting_events(agent.station, "notice")[0].text
        spans = waiting_events(agent.station, "coverage")
        assert not any(span.start < unplugged < span.end for span in spans)


@pytest.mark.slow
def test_an_outbox_that_was_destroyed_is_filled_again_with_the_same_ids(tmp_path, wire):
    config = configure(tmp_path, wire.port)
    (tmp_path / "exports" / "a.csv").write_bytes(HEADER + rows(range(5)))
    wire.send(rows(range(5)))

    def ids():
        with started(config) as agent:
            wait_for(lambda: len(fish(agent)) == 10)
            notices = [notice.text for notice in waiting_events(agent.station, "notice")]
            return {passage.id for passage in waiting_events(agent.station, "passage")}, notices

    before, _ = ids()
    (tmp_path / "data" / "outbox.sqlite").write_bytes(b"\xa5" * 50_000)
    after, notices = ids()
    assert after == before
    assert "outbox was damaged" in notices[0]


@pytest.mark.slow
def test_beside_a_running_agent_check_and_sniff_work_and_a_second_agent_does_not(
    tmp_path, wire, command
):
    config = configure(tmp_path, wire.port)
    with started(config) as agent:
        wait_for(lambda: "'watching'" in str(agent.station.outbox.recall("agent", "health")))
        result = command("edge", "check", "--config", config)
        assert faults(result) == {}
        assert any("the agent has" in check["text"] for check in result["checks"])

        seen = threading.Event()

        def swim():
            while not seen.wait(0.2):
                wire.send(row(7))

        (swimmer := threading.Thread(target=swim, daemon=True)).start()
        lines = command("edge", "sniff", "--config", config, "--lines", 1)["lines"]
        seen.set()
        swimmer.join()
        assert lines[0]["record"]["depth_mm"] == 107
        with pytest.raises(InputError, match="stop it to try"):
            command("edge", "sniff", "--config", config, "--baud", 1200)
        with pytest.raises(InputError, match="already running"):
            Agent(load_config(config)).run()


def test_check_says_what_to_fix(tmp_path, command):
    nowhere = f"127.0.0.1:{free_port()}"
    server = {"broker": f"mqtt://{nowhere}", "url": f"http://{nowhere}", "password": "x"}
    config = configure(tmp_path, str(tmp_path / "tty"), server=server, model="none.model")
    (tmp_path / "exports").rmdir()
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "outbox.sqlite").write_bytes(b"\xa5" * 5000)
    found = faults(command("edge", "check", "--config", config))
    expected = {
        "agent": "is damaged",
        "south.vaki_folder": "connect the drive",
        "north.vaki_serial": "Plug in the adapter",
        "model": "none.model",
        "broker": "Check the modem",
        "server": "Check the modem",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[subject] for subject, words in expected.items()), found


@pytest.mark.slow
def test_check_blames_the_source_that_is_unwell_and_not_the_others_of_its_device(
    tmp_path, wire, command
):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "pc.log").write_text("2025-10-01 07:00:00.100 - Scanner turned off\n")
    sources = [
        {"kind": "vaki_serial", "device": "vaki", "port": wire.port},
        {"kind": "vaki_log", "device": "vaki", "folder": "logs", "poll_s": 0.02, "settle_s": 0},
    ]
    config = configure(tmp_path, sources=sources)
    with started(config) as agent:
        wait_for(lambda: "turned off" in str(agent.station.outbox.recall("agent", "sources")))
        found = faults(command("edge", "check", "--config", config))
        assert list(found) == ["vaki.vaki_log"]
        assert "the scanner is turned off" in found["vaki.vaki_log"]

        sent = agent.station.clock.now()
        wire.send(row(1))
        wait_for(lambda: agent.health().sources[0].last_data >= sent)
        assert states(agent) == {"vaki": "silent"}


@pytest.mark.parametrize(
    "source, name, content, fault",
    [
        ({"kind": "vaki_folder"}, "a.csv", HEADER + row(1), None),
        ({"kind": "vaki_folder"}, "a.csv", HEADER, None),
        ({"kind": "vaki_folder"}, "a.csv", HEADER + b"10/1/2025" + row(1)[10:], "could be"),
        ({"kind": "vaki_log"}, "a.log", b"another program's\n", "not a Riverwatcher PC log"),
        ({"kind": "vaki_log", "videos": "clips"}, "a.log", b"", "clips is not there"),
    ],
)
def test_check_tries_a_folders_newest_file(tmp_path, command, source, name, content, fault):
    config = configure(tmp_path, sources=[source | {"device": "vaki", "folder": "exports"}])
    (tmp_path / "exports" / name).write_bytes(content)
    found = list(faults(command("edge", "check", "--config", config)).values())
    assert [fault in text for text in found] == ([True] if fault else [])


def test_a_station_tells_when_it_takes_up_a_line_and_when_it_drops_it():
    plain, lined = StationSettings(), StationSettings(devices={"camera": Picture(line=0.3)})
    assert "set on the server" in next(picture_news(plain, lined))
    assert "own config" in next(picture_news(lined, plain))
    assert not list(picture_news(plain, StationSettings(devices={"camera": Picture()})))
    assert not list(picture_news(lined, lined.model_copy(update={"wanted_clips": ["c"]})))


def test_init_adds_devices_to_a_station_with_no_link(tmp_path, command):
    path = tmp_path / "weirwatch.toml"
    init = ("edge", "init", "--config", path)
    with pytest.raises(InputError, match="--station"):
        command(*init, "--port", "COM3")
    command(*init, "--station", "weir", "--zone", "-08:00", "--port", "COM3", "--pc-log", tmp_path)
    path.write_text(path.read_text() + "\n# the north ladder\n")
    more = ("--port", "COM3", "--port", "COM4", "--profile", "logie", "--upstream", "right")
    result = command(*init, *more, "--camera", "rtsp://user:secret@127.0.0.1/1")

    sources = {source.name: source for source in load_config(path).sources}
    assert list(sources) == [
        "vaki.vaki_serial",
        "vaki.vaki_log",
        "vaki-2.vaki_serial",
        "camera.camera",
    ]
    assert (sources["vaki.vaki_serial"].profile, sources["camera.camera"].upstream) == (
        "logie",
        "right",
    )
    assert "secret" not in str(result)
    assert [text[:27] for text in result["warnings"] if "beside" in text] == [
        "vaki-2 is added beside vaki"
    ]
    assert "the north ladder" in path.with_name("weirwatch.toml.old").read_text()

    before = path.read_bytes()
    with pytest.raises(InputError, match="rtsp://"):
        command(*init, "--camera", "http://127.0.0.1/1")
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_camera_that_answers_an_onvif_probe_is_found():
    scopes = "onvif://www.onvif.org/name/Weir%20Cam onvif://www.onvif.org/hardware/X1"
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as camera:
        camera.bind(("127.0.0.1", 0))

        def answer():
            probe, asker = camera.recvfrom(9000)
            if b"NetworkVideoTransmitter" in probe:
                camera.sendto(b"noise", asker)
                camera.sendto(f"<d:ProbeMatch><d:Scopes>{scopes}</d:Scopes>".encode(), asker)

        threading.Thread(target=answer, daemon=True).start()
        found = network_cameras(1, camera.getsockname())
    assert found == [Found("network camera", "127.0.0.1", "Weir Cam X1")]
