"""All that goes over HTTP: settings and models down, snapshots and clips up."""

import logging
import math
import time
from collections.abc import Iterator
from typing import Final

import httpx

from weirwatch.station_api import STATION_PATH, ModelFile, Picture, StationSettings
from weirwatch_edge.config import ServerConfig
from weirwatch_edge.inference import FISH_MODEL, GOOD_MODEL, NAMED_MODEL, model_path
from weirwatch_edge.link.budget import Budget
from weirwatch_edge.link.http import connect, fetch_settings, refusal, require_success
from weirwatch_edge.link.uploads import ClipUploads
from weirwatch_edge.station import AGENT, Station
from weirwatch_edge.storage.clips import is_intact

log = logging.getLogger(__name__)

IDLE_S: Final = 1.0
MAX_MODEL_BYTES: Final = 500_000_000
REFETCH_S: Final = 6 * 3600.0  # after a model came wrong, so that it cannot use up the data plan


def picture_news(before: StationSettings, after: StationSettings) -> Iterator[str]:
    """So that whoever set a line can see from when it applies."""
    for device in sorted(before.devices.keys() | after.devices.keys()):
        old, new = (settings.devices.get(device, Picture()) for settings in (before, after))
        if new != old:
            whose = "in the station's own config" if new == Picture() else "set on the server"
            yield f"{device} now goes by the direction, line and masks {whose}."


class HttpSync:
    def __init__(self, name: str, url: str, server: ServerConfig, station: Station) -> None:
        self._url, self._login = url, (name, server.password.get_secret_value())
        self._server, self._station = server, station
        self._budget = Budget(station, server.daily_upload_mb)
        self._uploads = ClipUploads(station, self._budget)
        self._asked = -math.inf
        self._shown: dict[str, float] = {}
        self._bad_models: dict[str, float] = {}

    def run(self) -> None:
        """Until the agent stops or the link fails."""
        self._uploads.start_again()
        with connect(self._url, self._server.ca_file, self._login) as client:
            while not self._station.stop.is_set():
                if time.monotonic() - self._asked >= self._server.settings_s:
                    self._take_settings(client)
                    self._asked = time.monotonic()
                self._send_snapshots(client)
                if not self._uploads.send_piece(client):
                    self._station.stop.wait(min(IDLE_S, self._server.settings_s))

    def _take_settings(self, client: httpx.Client) -> None:
        station, settings = self._station, fetch_settings(client)
        if settings != station.settings:
            station.commit(state={"settings": settings.model_dump(mode="json")})
            before, station.settings = station.settings, settings
            for news in picture_news(before, settings):
                station.notice(news)
        station.clips.want(settings.wanted_clips)
        for key, model in ((NAMED_MODEL, settings.model), (FISH_MODEL, settings.fish_model)):
            named = model.sha256 if model else None
            if (not model or self._have_model(client, model)) and named != self._recall(key):
                log.info("switching to the model %s", model.name if model else "none")
                station.commit(state={key: named})
                self._drop_unused_models()

    def _recall(self, key: str) -> object:
        return self._station.outbox.recall(AGENT, key)

    def _drop_unused_models(self) -> None:
        settings = self._station.settings
        coming = (model.sha256 for model in (settings.model, settings.fish_model) if model)
        keep = {*coming, *map(self._recall, (NAMED_MODEL, GOOD_MODEL, FISH_MODEL))}
        for path in (self._station.folder / "models").glob("*"):
            if path.stem not in keep:
                path.unlink()

    def _have_model(self, client: httpx.Client, model: ModelFile) -> bool:
        path = model_path(self._station, model.sha256)
        if is_intact(path, model.sha256):
            return True
        if time.monotonic() < self._bad_models.get(model.sha256, 0):
            return False
        part = path.with_suffix(".part")
        fault = "it is over the limit of 500 MB"
        if model.size <= MAX_MODEL_BYTES:
            fault = self._download(client, model)
        if self._station.stop.is_set():
            return False
        if is_intact(part, model.sha256):
            part.replace(path)
            return True
        part.unlink(missing_ok=True)
        self._bad_models[model.sha256] = time.monotonic() + REFETCH_S
        fault = fault or "it does not match its checksum"
        self._station.notice(f"The model {model.name} is not used: {fault}.")
        return False

    def _download(self, client: httpx.Client, model: ModelFile) -> str:
        """Goes on from what an earlier try left. Returns the server's refusal, if any."""
        part = model_path(self._station, model.sha256).with_suffix(".part")
        part.parent.mkdir(exist_ok=True)
        with part.open("ab") as target:
            if target.tell() >= model.size:
                return ""
            headers = {"Range": f"bytes={target.tell()}-", "Accept-Encoding": "identity"}
            address = f"{STATION_PATH}/models/{model.sha256}"
            with client.stream("GET", address, headers=headers) as response:
                if response.status_code in (404, 416):
                    return refusal(response)
                if require_success(response).status_code != 206:
                    target.seek(0)
                    target.truncate()
                for piece in response.iter_bytes():
                    target.write(piece)
                    if target.tell() > model.size or self._station.stop.is_set():
                        break
        return ""

    def _send_snapshots(self, client: httpx.Client) -> None:
        snapshots, now = self._station.snapshots, time.monotonic()
        for device, jpeg in list(snapshots.items()):
            due = now - self._shown.get(device, -math.inf) >= self._server.snapshot_s
            if due and len(jpeg) <= self._budget.left("snapshot"):
                self._shown[device] = now
                del snapshots[device]  # so that a camera that has gone dark shows its real age
                self._budget.spend(len(jpeg))
                response = client.put(f"{STATION_PATH}/snapshots/{device}", content=jpeg)
                if not response.is_success:
                    log.warning("%s: its snapshot was refused: %s", device, refusal(response))
