"""A config file in the making. It is proved sound before a one-time code is spent on it."""

import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Final

import tomli_w

from weirwatch.errors import InputError
from weirwatch.station_api import Enrolment
from weirwatch_edge.config import AgentConfig, checked_address, parse_config
from weirwatch_edge.config_base.toml_file import read_toml
from weirwatch_edge.link.http import enrol

# For each kind of source: the usual name of its device, and the key that says where it is.
# A Vaki's port, exports and log share one name, by which the server joins rows to clips.
_PLACES: Final = {
    "vaki_serial": ("vaki", "port"),
    "vaki_folder": ("vaki", "folder"),
    "vaki_log": ("vaki", "folder"),
    "camera": ("camera", "url"),
    "video_folder": ("recorder", "folder"),
    "sonar": ("sonar", "folder"),
}


class Draft:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.values: dict[str, Any] = read_toml(path) if path.exists() else {"version": 1}
        self.earlier: AgentConfig | None = self.config() if path.exists() else None
        self.sources: list[dict[str, Any]] = self.values.setdefault("sources", [])

    def config(self) -> AgentConfig:
        return parse_config({"station": "not-enrolled"} | self.values, self.path)

    def add_source(self, kind: str, place: str, **settings: Any) -> None:
        """Naming the same place again changes its settings, and does not count it twice."""
        usual, key = _PLACES[kind]
        place = place.strip().strip('"')  # "Copy as path" in Windows adds the quotes
        if key == "folder":
            place = str(Path(place).expanduser().absolute())
        elif kind == "camera" and "://" not in place:
            key = "usb"
        alike = [source for source in self.sources if source["kind"] == kind]
        source = next((source for source in alike if source.get(key) == place), None)
        if source is None:
            names = (f"{usual}-{n}" if n > 1 else usual for n in count(1))
            device = next(name for name in names if all(s["device"] != name for s in alike))
            self.sources.append(source := {"kind": kind, "device": device, key: place})
        source |= {name: value for name, value in settings.items() if value is not None}

    def enrol(self, url: str, code: str, ca_file: Path | None) -> Enrolment:
        url = checked_address(url if "://" in url else f"https://{url}", "https", "http")
        server = dict(self.values.get("server", {}))
        if ca_file:
            server["ca_file"] = str(ca_file.absolute())
        elif self.earlier and self.earlier.server:
            ca_file = self.earlier.server.ca_file
        self.config()
        self._write_beside("").unlink()
        given = enrol(url, code, ca_file)
        server |= {"url": url, "broker": given.broker, "password": given.password}
        self.values |= {"station": given.station, "server": server}
        self.values.setdefault("zone", given.zone)
        for source in self.sources:
            if given.length_ratios and source["kind"] in ("vaki_serial", "vaki_folder"):
                source.setdefault("length_ratios", given.length_ratios)
        return given

    def save(self) -> Path | None:
        """Returns where the earlier file is kept, if it had comments that this one lacks."""
        if "station" not in self.values:
            raise InputError("give --server and --code or, for a site with no link, --station")
        self.config()
        fresh, kept = self._write_beside("".join(self._tables())), None
        if self.earlier:
            if b"#" in self.path.read_bytes().removeprefix(_HEADING.encode()):
                kept = self.path.with_name(f"{self.path.name}.old")
                self._write_beside(self.path.read_bytes(), ".old")
            _give_to_owner(fresh, self.path)
        fresh.replace(self.path)
        return kept

    def _tables(self) -> Iterable[str]:
        yield _HEADING
        yield tomli_w.dumps({k: value for k, value in self.values.items() if k != "sources"})
        # One table at a time, so that a technician can add the next in the same form.
        for source in self.sources:
            table = tomli_w.dumps({"sources": source})
            yield "\n" + table.replace("[sources]", "[[sources]]", 1)

    def _write_beside(self, content: str | bytes, ending: str = ".new") -> Path:
        path = self.path.with_name(self.path.name + ending)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.touch(0o600)
        with path.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        return path


_HEADING: Final = "# A weirwatch station. This file may hold passwords.\n"


def _give_to_owner(fresh: Path, old: Path) -> None:
    """So that the service can still read a file that an administrator has rewritten."""
    status = old.stat()
    fresh.chmod(status.st_mode & 0o660)
    if hasattr(os, "chown"):
        with suppress(PermissionError):
            os.chown(fresh, status.st_uid, status.st_gid)
