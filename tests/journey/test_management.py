"""Settings, updates and batteries, between a real agent and a real server."""

import hashlib
import shutil
import sys
import zipfile
from contextlib import closing

import httpx
import pytest
from sqlalchemy import select

from tests.conftest import CHECKOUT
from tests.edge.test_agent import started
from tests.edge.vaki_rows import HEADER, rows
from tests.journey.rig import AgentProcess, open_rig, write_config
from tests.programs import free_port, wait_for
from tests.server.world import World
from weirwatch.errors import InputError
from weirwatch_edge.management import orders, settings_trial
from weirwatch_edge.simulate.vaki import SocketWire
from weirwatch_server.accounts.logins import create_token
from weirwatch_server.core.fields import NewToken
from weirwatch_server.store.models import Device, Outage, Passage, User

pytestmark = pytest.mark.slow
SETTINGS = f"/stations/{World.station_id}/settings"


@pytest.fixture
def rig(tmp_path):
    with open_rig(tmp_path) as rig:
        with rig.context.session() as db:
            root = db.scalars(select(User).filter_by(superuser=True)).one()
            token = create_token(db, "test", root, NewToken(name="test"))[1]
        rig.api.headers["Authorization"] = f"Bearer {token}"
        yield rig


def configure(rig, *sources, station=World.station, **more):
    link = {"broker": rig.broker_url, "url": rig.server.url, "health_s": 0.3, "settings_s": 0.3}
    link["password"] = World.station_password
    values = {"station": station, "zone": "UTC", "server": link, "sources": list(sources)}
    return write_config(rig.folder / station / "weirwatch.toml", **values | more)


def exports(rig, name):
    (folder := rig.folder / name).mkdir()
    return {"kind": "vaki_folder", "device": "vaki", "folder": str(folder), "settle_s": 0}, folder


def test_settings_are_confirmed_refused_or_rolled_back(rig, monkeypatch, command):
    for name, seconds in (("TRIAL_S", 1), ("FAILING_S", 2)):
        monkeypatch.setattr(settings_trial, name, seconds)
    monkeypatch.setattr(orders, "LOOK_S", 0.1)
    (source, first), (_, second) = exports(rig, "first"), exports(rig, "second")
    wire = rig.stack.enter_context(closing(SocketWire()))
    config = configure(rig, source, {"kind": "vaki_serial", "device": "north", "port": wire.port})
    (first / "a.csv").write_bytes(HEADER + rows(range(30)))

    def change(name, **changes):
        def settled():
            status = rig.api.get(SETTINGS).json()
            return status["state"] == "confirmed" and status

        wait_for(lambda: {own.state for own in agent.health().sources} <= {"idle", "watching"})
        assert rig.api.put(f"{SETTINGS}/{name}", json=changes).json()["state"] == "waiting"
        return wait_for(settled, "the station's word")

    with started(config) as agent:
        wait_for(lambda: rig.api.get(SETTINGS).is_success and rig.count(Passage) == 30)
        assert "Look for files every" in change("vaki.vaki_folder", poll_s=-1)["refusal"]
        assert "no file would be found" in change("vaki.vaki_folder", folder=str(second))["refusal"]

        (second / "b.csv").write_bytes(HEADER + rows(range(30, 60)))
        status = change("vaki.vaki_folder", folder=str(second))
        assert (status["refusal"], rig.count(Passage)) == ("", 60)

        status = change("north.vaki_serial", port=f"socket://127.0.0.1:{free_port()}")
        assert "rolled back, because north stopped counting" in status["refusal"]
        assert status["changed"] == {"vaki.vaki_folder": ["folder"]}
        wait_for(lambda: agent.config.sources[1].port == wire.port)
        said = [c["text"] for c in command("edge", "check", "--config", config)["checks"]]
        assert f'set on the server, in place of the config: folder = "{second}"' in said


def test_a_change_after_which_a_busy_counter_sees_no_fish_is_undone(rig, monkeypatch, command):
    monkeypatch.setattr(orders, "LOOK_S", 0.1)
    source, folder = exports(rig, "exports")
    (folder / "a.csv").write_bytes(HEADER + rows(range(30)))
    (rig.folder / "video").mkdir()
    video = {"kind": "video_folder", "device": "cam", "folder": str(rig.folder / "video")}
    config = configure(rig, source, video | {"upstream": "right"}, fetch_weights=False)
    with started(config):
        wait_for(lambda: rig.api.get(SETTINGS).is_success and rig.count(Passage) == 30)
        [(camera,)] = wait_for(lambda: rig.rows(select(Device.id).filter_by(name="cam")))
        rig.api.patch(f"/devices/{camera}", json={"upstream": "left"}).raise_for_status()
        wait_for(lambda: rig.api.get(SETTINGS).json()["state"] == "trying")
        said = [c["text"] for c in command("edge", "check", "--config", config)["checks"]]
        assert any(text.startswith("upstream is left") for text in said)

        rig.api.put(f"{SETTINGS}/vaki.vaki_folder", json={"settle_s": 86_400})
        wait_for(lambda: rig.api.get(SETTINGS).json()["state"] == "trying")
        monkeypatch.setattr(settings_trial, "NO_FISH_S", 0)
        assert "no fish for a day" in wait_for(lambda: rig.api.get(SETTINGS).json()["refusal"])
        wait_for(lambda: rig.count(Outage))
    assert rig.rows(select(Device.upstream).filter_by(id=camera)) == [(None,)]


def wheel(folder, version, *, agent="", needs=""):
    """Of this checkout, as another version. `agent` is code that its agent runs first."""
    path = folder / f"weirwatch-{version}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as archive:
        for package in (CHECKOUT / "shared/weirwatch", CHECKOUT / "edge/weirwatch_edge"):
            for file in package.rglob("*.py"):
                name, text = file.relative_to(package.parent).as_posix(), file.read_text()
                text += f'\n__version__ = "{version}"\n' * (name == "weirwatch/__init__.py")
                archive.writestr(name, text + agent * (name == "weirwatch_edge/agent.py"))
        info = f"weirwatch-{version}.dist-info"
        archive.writestr(f"{info}/METADATA", f"Name: weirwatch\nVersion: {version}\n{needs}")
        entry = "[weirwatch.commands]\nedge = weirwatch_edge.commands.edge:app\n"
        archive.writestr(f"{info}/entry_points.txt", entry)
    return path, hashlib.sha256(path.read_bytes()).hexdigest()


class QuickTrials(AgentProcess):
    def command(self):
        script = "from weirwatch_edge.management import supervisor as s; s.SETTLE_S = 1;"
        script += "s.GIVE_UP_S = 30; from weirwatch.cli import main; main()"
        return [sys.executable, "-c", script, *super().command()[3:]]


def test_an_update_goes_to_one_station_first_and_a_bad_one_is_rolled_back(rig):
    source, folder = exports(rig, "exports")
    configure(rig, source, updates="server")
    other = httpx.Client(
        base_url=rig.server.url, auth=(World.other_station, World.station_password)
    )
    other.post("/api/v1/station/report", json={"updates": "server"}).raise_for_status()

    def add(path, sha256):
        return rig.api.post(
            "/agent-updates", files={"file": path.read_bytes()}, data={"sha256": sha256}
        )

    def station(state):
        [own] = [own for own in rig.api.get("/station-updates").json() if own["station"] == "weir"]
        return own["state"] == state and own

    good, bad = wheel(rig.folder, "9.1"), wheel(rig.folder, "9.2", agent="raise SystemExit(3)")
    assert "does not match the checksum" in add(good[0], bad[1]).json()["detail"]
    good, bad = (f"/agent-updates/{add(*made).json()['id']}/stations" for made in (good, bad))
    with QuickTrials(rig.folder / World.station) as agent:
        wait_for(lambda: rig.api.get(SETTINGS).is_success)
        assert "one station first" in rig.api.post(good).json()["detail"]
        rig.api.post(f"{good}/{World.station_id}").raise_for_status()
        assert "wait until" in rig.api.post(f"{good}/{World.other_station_id}").json()["detail"]
        assert wait_for(lambda: station("running"), "the update")["software"] == "9.1"
        assert rig.api.post(good).json() == [World.other_station]

        rig.api.post(f"{bad}/{World.station_id}").raise_for_status()
        failed = wait_for(lambda: station("failed"), "the rollback")
        assert (failed["software"], "stopped by itself" in failed["refusal"]) == ("9.1", True)
        agent.deliver(folder / "a.csv", HEADER + rows(range(3)))
    assert (agent.process.returncode, rig.count(Passage)) == (0, 3)


def test_an_update_from_a_stick_needs_leave_a_checksum_and_its_libraries(tmp_path, command):
    def update(path, *flags, allowed="stick"):
        config = write_config(tmp_path / "weirwatch.toml", station="weir", updates=allowed)
        return command("edge", "update", path, *flags, "--config", config)

    path, sha256 = wheel(tmp_path, "9.1")
    needy = wheel(tmp_path, "9.2", needs="Requires-Dist: numpy>=99; extra == 'edge'\n")
    shutil.copy(path, escaping := tmp_path / "escaping.whl")
    with zipfile.ZipFile(escaping, "a") as archive:
        archive.writestr("../outside.py", "")
    for cause, attempt in {
        "allows no updates": lambda: update(path, "--sha256", sha256, allowed="none"),
        "give its checksum": lambda: update(path),
        "does not match": lambda: update(path, "--sha256", needy[1]),
        "needs numpy>=99": lambda: update(needy[0], "--sha256", needy[1]),
        "outside its folder": lambda: update(
            escaping, "--sha256", hashlib.sha256(escaping.read_bytes()).hexdigest()
        ),
    }.items():
        with pytest.raises(InputError, match=cause):
            attempt()
    path.with_name(f"{path.name}.sha256").write_text(f"{sha256.upper()}  {path.name}", "utf-16")
    assert update(path) == {"on_trial": "9.1"}
