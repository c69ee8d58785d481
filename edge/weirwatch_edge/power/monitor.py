"""Reads the battery from files or from a charge controller, for the heartbeat."""

import re
import time
from contextlib import closing
from pathlib import Path
from typing import Final

from weirwatch.errors import InputError, WeirwatchError
from weirwatch.wire import Power
from weirwatch_edge.config import PowerConfig
from weirwatch_edge.power.ve_direct import BAUD, BlockReader
from weirwatch_edge.sources.serial_port import SerialPort
from weirwatch_edge.station import Station
from weirwatch_edge.vaki.profile import PortSettings

READ_S: Final = 60.0
LISTEN_S: Final = 10.0
STALE_S: Final = 3600.0  # of a file that its logger has stopped writing
_TAIL_BYTES: Final = 8192
_NUMBER: Final = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*(?:V|°?C)?\s*", re.IGNORECASE)


def _number_in(path: Path, scale: float) -> float:
    """The last line, so that a logger may append."""
    with path.open("rb") as stream:
        status = path.stat()
        stream.seek(max(0, status.st_size - _TAIL_BYTES))
        content = stream.read(_TAIL_BYTES)
    text = content.replace(b"\x00", b"").decode(errors="ignore").lstrip("\ufeff").strip()
    if not (number := _NUMBER.fullmatch(text.rpartition("\n")[2])):
        raise InputError(f"{path} does not end with a line that holds one number")
    # The kernel's files are made as they are read, and their times mean nothing.
    if time.time() - status.st_mtime > STALE_S and path.resolve().parts[1] not in ("sys", "proc"):
        raise InputError(f"{path} has not been written for over an hour")
    return float(number[1].replace(",", ".")) * scale


def _from_controller(name: str) -> tuple[float, float | None]:
    reader, deadline = BlockReader(), time.monotonic() + LISTEN_S
    with closing(SerialPort(name, PortSettings(baud=BAUD))) as port:
        while time.monotonic() < deadline:
            for block in reader.feed(port.read()):
                if block.get("V", "").isdecimal():
                    degrees = _NUMBER.fullmatch(block.get("T", ""))
                    return int(block["V"]) / 1000, float(degrees[1]) if degrees else None
    raise InputError(f"{name} sends no battery voltage; it must be a VE.Direct port")


def read_power(config: PowerConfig) -> Power:
    volts, celsius = _from_controller(config.port) if config.port else (None, None)
    if config.voltage_file:
        volts = _number_in(config.voltage_file, config.voltage_scale)
    if config.temperature_file:
        celsius = _number_in(config.temperature_file, config.temperature_scale)
    if volts is not None and not 0 <= volts <= 4 * config.cutoff_v:
        raise InputError(
            f"{volts:g} V cannot be this battery's; check `voltage_scale` and `cutoff_v`"
        )
    if celsius is not None and not -60 <= celsius <= 150:
        raise InputError(f"{celsius:g} °C cannot be right; check `temperature_scale`")
    return Power(
        volts=volts and round(volts, 2),
        celsius=celsius and round(celsius, 1),
        cutoff_v=config.cutoff_v,
    )


class PowerMonitor:
    def __init__(self, config: PowerConfig, station: Station) -> None:
        self._config, self._station = config, station
        self.latest: Power | None = None

    def run(self) -> None:
        while not self._station.stop.is_set():
            try:
                self.latest = read_power(self._config)
            except (WeirwatchError, OSError) as error:
                self.latest = Power(cutoff_v=self._config.cutoff_v, fault=str(error)[:200])
            self._station.stop.wait(READ_S)
