"""Fetches the weights that a station lacks, in a thread of its own: counting never waits."""

import time
from collections.abc import Callable, Iterable
from typing import Final

from weirwatch.errors import WeirwatchError
from weirwatch.pretrained.catalogue import CATALOGUE, Weights
from weirwatch.pretrained.download import download
from weirwatch.pretrained.weights import (
    MissingWeightsError,
    fetch_weights,
    find_weights,
    missing,
    weights_folder,
)
from weirwatch.station_api import STATION_PATH
from weirwatch_edge.config import AgentConfig
from weirwatch_edge.link.failures import LinkError
from weirwatch_edge.link.http import connect
from weirwatch_edge.station import Station

POLL_S: Final = 2.0
FIRST_RETRY_S: Final = 30.0
LAST_RETRY_S: Final = 3600.0
REFETCH_S: Final = 24 * 3600.0  # after a wrong file, so that it cannot use up the data plan


class _StoppedError(Exception):
    pass


class WeightsSync:
    def __init__(
        self, config: AgentConfig, station: Station, wanted: Callable[[], Iterable[str]]
    ) -> None:
        """`wanted` gives the names of the networks that the station needs at present."""
        self._config, self._station, self._wanted = config, station, wanted
        self._retries: dict[str, tuple[float, float]] = {}  # when, and after how long a pause
        self._arrived = 0.0  # shares of a file, in the present try

    def run(self) -> None:
        """Until the agent stops."""
        try:
            while not self._station.stop.is_set():
                for name in self._wanted():
                    self._see_to(CATALOGUE[name])
                self._station.stop.wait(POLL_S)
        except _StoppedError:
            return

    def _see_to(self, weights: Weights) -> None:
        due, pause = self._retries.get(weights.name, (0.0, 0.0))
        if not find_weights(weights):
            if time.monotonic() < due:
                return
            self._arrived = 0.0
            if fault := self._fetch(weights):
                if not pause:
                    self._station.notice(f"The station works without a network for now: {fault}.")
                pause = min(max(2 * pause, FIRST_RETRY_S), LAST_RETRY_S)
                wait = REFETCH_S if self._arrived > 0.999 else pause
                self._retries[weights.name] = (time.monotonic() + wait, pause)
                return
        if self._retries.pop(weights.name, None):
            self._station.notice(f"The weights of {weights.title} have arrived, and are in use.")

    def _advance(self, share: float) -> None:
        self._arrived += share
        if self._station.stop.is_set():
            raise _StoppedError

    def _fetch(self, weights: Weights) -> str:
        """From the server, or else from the hub. Gives what went wrong, if anything did."""
        server, also = self._config.server, ""
        if not self._config.fetch_weights:
            return str(missing(weights, "its config allows no download"))
        if server and server.url:
            login = (self._config.station, server.password.get_secret_value())
            address = f"{STATION_PATH}/weights/{weights.name}"
            try:
                with connect(server.url, server.ca_file, login) as client:
                    download(client, address, weights, weights_folder(), self._advance)
                return ""
            except LinkError:
                also = "; nor did the server give them"
            except (WeirwatchError, OSError) as error:
                return str(missing(weights, str(error)))
        self._arrived = 0.0
        try:
            fetch_weights(weights, self._advance)
        except MissingWeightsError as error:
            return f"{error}{also}"
        return ""
