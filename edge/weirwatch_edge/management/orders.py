"""Tells the server what is in force, and follows its answer."""

import logging
import math
import os
import time
from typing import Final
from urllib.parse import urlsplit

import httpx

from weirwatch.errors import InputError, WeirwatchError
from weirwatch.management import REPORT_PATH, Orders, Report, Wheel
from weirwatch.pretrained.download import download
from weirwatch.station_api import LOOPBACK_HOSTS, STATION_PATH
from weirwatch_edge.config import AgentConfig, ServerConfig
from weirwatch_edge.link.http import connect, require_success
from weirwatch_edge.management.forms import describe
from weirwatch_edge.management.overrides import in_force, stored_settings
from weirwatch_edge.management.settings_trial import SettingsTrial
from weirwatch_edge.management.updates import WHEEL_VARIABLE, Updates
from weirwatch_edge.station import Station

log = logging.getLogger(__name__)

LOOK_S: Final = 2.0
# The answer to a heartbeat says when orders wait, so asking is only a safeguard.
ASK_S: Final = 86_400.0


class OrdersSync:
    def __init__(
        self, own: AgentConfig, server: ServerConfig, station: Station, trial: SettingsTrial
    ) -> None:
        self._own, self._server, self._station, self._trial = own, server, station, trial
        self._updates, self._url = Updates(own.data), server.url or ""
        self._told: object = None
        self._asked = -math.inf

    def run(self) -> None:
        """Until the agent stops or the link fails."""
        station = self._station
        while not station.stop.is_set():
            state = self._state(), station.settings.devices
            due = time.monotonic() - self._asked >= ASK_S
            if due or state != self._told or station.orders_wait.is_set():
                self._exchange(state[0])
                self._told, self._asked = state, time.monotonic()
            station.stop.wait(LOOK_S)

    def _state(self) -> Report:
        wheel = os.environ.get(WHEEL_VARIABLE, "")
        return Report(
            settings_id=stored_settings(self._station.outbox).id,
            trying=self._trial.trying,
            settings_refused=self._trial.refused,
            updates=self._own.updates,
            wheel=wheel,
            wheel_on_trial=bool(wheel) and wheel == self._updates.on_trial,
            wheel_refused=self._updates.refused,
        )

    def _exchange(self, state: Report) -> None:
        own, login = self._own, (self._own.station, self._server.password.get_secret_value())
        config = in_force(own, stored_settings(self._station.outbox))
        sources = list(map(describe, own.sources, config.sources))
        report = state.model_copy(update={"sources": sources}).model_dump(mode="json")
        with connect(self._url, self._server.ca_file, login) as client:
            response = client.post(REPORT_PATH, json=report)
            if response.status_code in (404, 405):
                return  # a server of 0.1.0 gives no orders
            orders = Orders.model_validate_json(require_success(response).content)
            self._station.orders_wait.clear()
            self._trial.offer(orders.settings)
            self._follow_update(client, orders.update)

    def _follow_update(self, client: httpx.Client, wheel: Wheel | None) -> None:
        ordered, updates = wheel.sha256 if wheel else "", self._updates
        if self._own.updates != "server" or ordered == updates.last_ordered:
            return
        if wheel:
            try:
                self._stage(client, wheel)
            except WeirwatchError as error:
                updates.refuse(ordered, f"It was refused: {error}")
        updates.note_order(ordered)

    def _stage(self, client: httpx.Client, wheel: Wheel) -> None:
        address = urlsplit(self._url)
        if address.scheme != "https" and address.hostname not in LOOPBACK_HOSTS:
            raise InputError("code is taken only over https")
        url, updates = f"{STATION_PATH}/updates/{wheel.sha256}", self._updates
        path = download(client, url, wheel, updates.folder)
        try:
            updates.stage(path, wheel.sha256)
        finally:
            path.unlink()
        self._station.notice(f"The agent is being updated to {wheel.version}.")
