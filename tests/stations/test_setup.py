import tomllib

from tests.certificates import self_signed
from tests.stations.receivers import configure
from weirwatch_edge.config import parse_config
from weirwatch_server.stations.config_template import CA_NAME, CONFIG_NAME

CONFIG = "/api/v1/stations/1/config"


def test_the_agent_accepts_a_config_with_every_kind_of_device(client, context, tmp_path):
    configure(context, public_url="https://weir.example.org/")
    site = {"name": "Alder", "timezone": "America/Vancouver", "length_ratios": {"chinook": 4.5}}
    client("biologist").put("/api/v1/sites/1", json=site)
    equipment = {
        "vaki_port": "COM3",
        "vaki_exports": '"C:\\Vaki\\new exports"',
        "vaki_log": "logs",
        "camera": "rtsp://me:pass@localhost/main",
        "video_folder": "a'b\" = [",
        "sonar_folder": "aris",
    }
    answer = client("technician").post(CONFIG, json=equipment)
    assert answer.json()["warnings"] == [] and answer.headers["Cache-Control"] == "no-store"
    config = parse_config(tomllib.loads(answer.json()["files"][CONFIG_NAME]), tmp_path / "c.toml")
    assert (config.station, config.zone) == ("weir", "America/Vancouver")
    assert config.server.broker == "mqtt://weir.example.org:1883"
    serial, exports, _, _, recorder, _ = config.sources
    assert serial.length_ratios == exports.length_ratios == {"chinook": 4.5}
    assert str(exports.folder).endswith("C:\\Vaki\\new exports")
    assert recorder.folder.name == equipment["video_folder"]
    password = config.server.password.get_secret_value()
    assert client.station(password=password).get("/api/v1/station/settings").is_success
    assert client.station().get("/api/v1/station/settings").status_code == 401


def test_the_authority_comes_along_but_never_a_key(client, context, tmp_path):
    certificate, key = self_signed(tmp_path)
    (tmp_path / "both.pem").write_text(key.read_text() + certificate.read_text())
    configure(context, broker_ca=tmp_path / "both.pem", public_url="http://127.0.0.1:8000")
    starter = client("technician").post(CONFIG, json={}).json()
    assert starter["files"][CA_NAME] == certificate.read_text()
    assert tomllib.loads(starter["files"][CONFIG_NAME])["server"]["ca_file"] == CA_NAME
    assert ["own computer" in w or "no device" in w for w in starter["warnings"]] == [True, True]


def test_a_refused_form_adds_no_station_and_keeps_the_password(client):
    technician = client("technician")
    for form in ({"name": "weir"}, {"name": "a/b"}, {"name": "new", "camera": "file:///x"}):
        assert technician.post("/sites/1/stations", data=form).status_code == 422
    assert technician.post("/stations/1/config", data={"vaki_port": "x://y"}).status_code == 422
    assert len(technician.get("/api/v1/sites/1/stations").json()["items"]) == 1
    assert client.station().get("/api/v1/station/settings").is_success


def test_limits_and_a_pause_are_set_from_the_page(client):
    technician = client("technician")
    form = {"silent_minutes": "90", "paused_until": "2100-01-01"}
    assert "alerts paused" in technician.post("/stations/1/limits", data=form).text
    limits = technician.get("/api/v1/stations/1/status").json()["limits"]
    assert (limits["silent_minutes"], limits["paused_until"]) == (90, "2100-01-01T08:00:00Z")
    assert "alerts paused" not in technician.post("/stations/1/limits", data={}).text
