"""A technician's commands, against a real server."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from sqlalchemy import select

from tests.edge.test_agent import faults
from tests.edge.test_pc_log import LOG, log
from tests.edge.vaki_rows import HEADER, row, rows
from tests.journey.rig import ZONE, AgentProcess, write_config
from tests.programs import wait_for
from weirwatch.errors import InputError, WeirwatchError
from weirwatch_edge.config import load_config
from weirwatch_edge.simulate.fish import Fish
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_server.store.models import Clip, ClipFile, Passage, SetAside, Trigger


def new_code(command, rig, name):
    where = ("--site", "Alder Weir", "--data", rig.server.data)
    return command("admin", "add-station", name, *where)["code"]


def test_a_station_enrols_checks_and_counts(rig, tmp_path, command):
    agent, exports = AgentProcess(tmp_path / "new"), tmp_path / "exports"
    exports.mkdir()
    init = ("edge", "init", "--config", agent.config, "--server", rig.server.url, "--code")
    check, code = ("edge", "check", "--config", agent.config), new_code(command, rig, "alder-1")

    with pytest.raises(InputError, match="rtsp://"):
        command(*init, code, "--camera", "http://127.0.0.1/1")  # which must not spend the code
    result = command(*init, code.lower(), "--exports", exports)
    assert (result["station"], result["zone"], result["warnings"]) == ("alder-1", ZONE, [])
    assert agent.config.stat().st_mode & 0o077 == 0
    with pytest.raises(WeirwatchError, match="wrong, used or expired"):
        command(*init, code)
    assert faults(command(*check)) == {}

    with agent:
        agent.deliver(exports / "a.csv", HEADER + rows(range(3)))
        assert rig.count(Passage) == 3
        assert faults(command(*check)) == {}
    assert agent.process.returncode == 0

    values = tomllib.loads(agent.config.read_text())
    write_config(agent.config, **values | {"server": values["server"] | {"password": "old"}})
    found = faults(command(*check))
    assert found.keys() == {"broker", "server"}
    assert "edge init --code" in found["server"]
    assert "password" in found["broker"] or "edge init --code" in found["broker"]

    # At a terminal, it asks.
    keyboard, terminal = os.openpty()
    answers = ["", str(exports), "", "", "", rig.server.url, new_code(command, rig, "alder-2")]
    os.write(keyboard, "\n".join([*answers, ""]).encode())
    script = "from weirwatch_edge.install import device_search as search"
    script += "; search.serial_ports = search.usb_cameras = list"
    script += "; from weirwatch.cli import main; main()"
    asked = [sys.executable, "-c", script, "edge", "init"]
    subprocess.run(asked, stdin=terminal, cwd=tmp_path, check=True, capture_output=True)
    os.close(keyboard)
    os.close(terminal)
    config = load_config(tmp_path / "weirwatch.toml")
    assert (config.station, config.sources[0].folder) == ("alder-2", exports)


def test_rows_and_camera_clips_go_by_drive_and_then_by_link_and_count_once(rig, tmp_path, command):
    vaki, drive = tmp_path / "vaki", tmp_path / "drive"
    vaki.mkdir()
    drive.mkdir()
    scene = Scene((480, 270), [crossing(1, 2, 0.36, kind=Fish("chinook", length_cm=58))])
    film(scene, [frame / 10 for frame in range(35)], vaki / "1.mp4")
    (vaki / "pc.log").write_bytes(LOG.replace(b"Fish measurement received with ID 2", b"x"))
    (vaki / "a.csv").write_bytes(HEADER + row(6 * 60 + 40) + row(8 * 60 + 20))
    place = {"device": "vaki", "folder": str(vaki), "poll_s": 0.1, "settle_s": 0.2}
    sources = [{"kind": kind, **place} for kind in ("vaki_folder", "vaki_log")]
    agent = AgentProcess(rig.folder / "weir")
    write_config(agent.config, station="weir", zone=ZONE, sources=sources, disk={"keep_free_mb": 0})
    bundle = ("edge", "bundle", drive, "--config", agent.config)

    with agent:
        wait_for(lambda: agent.query("SELECT 1 FROM clips"), "the clip")
        wait_for(lambda: agent.has_read(vaki / "a.csv") and agent.has_read(vaki / "pc.log"))
        first = command(*bundle)
    assert (first["events"], first["clips"]) == (agent.backlog(), 1)
    assert "no receipt" in command(*bundle)["warnings"][0]
    assert agent.backlog() == first["events"]

    command("admin", "import-bundle", drive, "--data", rig.server.data)
    linked = select(Passage.clip_id.is_not(None)).order_by(Passage.time)
    assert rig.rows(linked) == [(True,), (False,)]
    assert rig.count(Clip, Clip.arrived_at.is_not(None)) == 1
    assert rig.count(ClipFile, ClipFile.name.like("%.jpg")) > 0
    wait_for(lambda: rig.count(Passage, Passage.judgement.has()) == 2, "the rows to be classified")

    # A copy of the station gets its link back before the drive returns.
    twin = rig.folder / "twin"
    shutil.copytree(agent.data, twin)
    back = command(*bundle)
    assert (back["events_cleared"], back["folder"], agent.backlog()) == (first["events"], None, 0)
    assert list(drive.iterdir()) == []

    shutil.rmtree(agent.data)
    twin.rename(agent.data)
    shutil.copy(vaki / "1.mp4", vaki / "4.mp4")
    fish = ("08:40:02", "Fish measurement received with ID 4")
    video = ("08:40:05", "Video recording written to hard disk 4.mp4")
    with (vaki / "pc.log").open("ab") as stream:
        stream.write(log("2025-10-01", fish, video))
    rig.agent(*sources).deliver(vaki / "b.csv", HEADER + row(8 * 60 + 20) + row(8 * 60 + 40))
    wait_for(lambda: rig.count(Clip, Clip.arrived_at.is_not(None)) == 2, "the second clip")
    assert rig.rows(linked) == [(True,), (False,), (True,)]
    assert (rig.count(Trigger), rig.count(SetAside)) == (3, 0)
