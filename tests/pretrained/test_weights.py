"""Fetching weights, from a stand-in hub on loopback, and carrying them."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from weirwatch.pretrained.catalogue import CATALOGUE, Weights
from weirwatch.pretrained.weights import (
    MissingWeightsError,
    fetch_weights,
    find_weights,
    obtain_weights,
)

DATA = bytes(range(256)) * 1000
TINY = Weights(
    "tiny", "Tiny", "resnet", "us/tiny", "abc", len(DATA), hashlib.sha256(DATA).hexdigest()
)


class Hub(BaseHTTPRequestHandler):
    def do_GET(self):
        hub, start = self.server, int(self.headers.get("Range", "=0-").split("=")[1][:-1])
        hub.asked.append((self.path, start))
        body = hub.data[start:] if hub.ranges else hub.data
        self.send_response(hub.status or (206 if start and hub.ranges else 200))
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: hub.breaks_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WEIRWATCH_WEIGHTS", str(tmp_path / "weights"))
    return tmp_path / "weights"


@pytest.fixture
def hub(folder, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Hub) as hub:
        vars(hub).update(asked=[], data=DATA, status=None, breaks_after=None, ranges=True)
        threading.Thread(target=hub.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{hub.server_port}")
        monkeypatch.delenv("HF_HUB_OFFLINE", raising=False)
        yield hub
        hub.shutdown()


def test_the_pinned_revision_is_fetched_once(hub):
    assert [obtain_weights(TINY).read_bytes() for _ in range(2)] == [DATA, DATA]
    assert hub.asked == [("/us/tiny/resolve/abc/model.safetensors", 0)]


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_goes_on_where_it_stopped(hub, ranges):
    hub.breaks_after, hub.ranges = 100_000, ranges
    with pytest.raises(MissingWeightsError, match="could not be reached"):
        fetch_weights(TINY)
    hub.breaks_after = None
    assert fetch_weights(TINY).read_bytes() == DATA
    assert [start for _, start in hub.asked] == [0, 100_000]


@pytest.mark.parametrize("data", [DATA[::-1], DATA * 3, b"<html>Buy more data</html>"], ids=len)
def test_other_bytes_than_the_makers_are_not_kept(hub, folder, data):
    hub.data = data
    with pytest.raises(MissingWeightsError, match="checksum"):
        fetch_weights(TINY)
    assert {path.suffix for path in folder.iterdir()} <= {".lock"}


def test_a_hub_that_refuses_is_not_asked_again_for_every_fish(hub, folder):
    hub.status = 403
    for _ in range(3):
        with pytest.raises(MissingWeightsError, match=r"Tiny are not in .* did not give them"):
            obtain_weights(TINY)
    assert len(hub.asked) == 1
    (saved := folder / "models--us--tiny" / "snapshots" / "abc").mkdir(parents=True)
    (saved / "model.safetensors").write_bytes(DATA)  # as the hub's own tools save it
    assert obtain_weights(TINY).name == "model.safetensors"


def test_a_damaged_file_is_named_and_replaced(hub, folder, monkeypatch):
    folder.mkdir()
    (folder / TINY.file_name).write_bytes(DATA[::-1])
    assert find_weights(TINY) is None
    with monkeypatch.context() as offline:
        offline.setenv("HF_HUB_OFFLINE", "1")
        with pytest.raises(MissingWeightsError, match="are damaged"):
            fetch_weights(TINY)
    assert not hub.asked
    assert fetch_weights(TINY).read_bytes() == DATA


def test_a_folder_that_cannot_be_written_is_named(hub, folder):
    folder.write_text("a file is in the way")
    with pytest.raises(MissingWeightsError, match="could not be saved there"):
        fetch_weights(TINY)


@pytest.mark.slow
def test_a_stick_carries_the_weights_and_those_of_0_1(weirwatch, tmp_path, monkeypatch):
    stick, station = tmp_path / "stick", tmp_path / "station"
    assert weirwatch("weights", "--to", stick).returncode == 0
    monkeypatch.setenv("WEIRWATCH_WEIGHTS", str(station))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    carried = json.loads(weirwatch("weights", "--from", stick, "--json").stdout)["weights"]
    assert [one["name"] for one in carried] == ["resnet50", "efficientnet-lite0"]
    assert find_weights(CATALOGUE["resnet50"]).parent == station
    lacking = weirwatch("weights", "resnet18", "--from", stick)
    assert "holds no whole copy of the weights of ResNet-18" in lacking.stderr


@pytest.mark.slow
def test_a_server_gives_weights_in_parts_and_only_to_stations(client, monkeypatch, tmp_path):
    address, size = "/api/v1/station/weights/resnet50", CATALOGUE["resnet50"].size
    rest = client.station().get(address, headers={"Range": f"bytes={size - 100}-"})
    assert (rest.status_code, len(rest.content)) == (206, 100)
    assert client().get(address).status_code == 401
    assert client.station().get("/api/v1/station/weights/other").status_code == 404
