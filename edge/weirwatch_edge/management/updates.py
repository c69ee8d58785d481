"""Updates of the agent, unpacked in the data folder. The installed weirwatch is never touched.

So there is always a version to go back to, and a service needs no right to install anything.
"""

import json
import platform
import shutil
import zipfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Final

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from weirwatch.errors import InputError
from weirwatch.management import Refusal, Wheel
from weirwatch.wheels import read_wheel

# The process that watches over the agent tells it which wheel it runs; empty for the installed one.
WHEEL_VARIABLE: Final = "WEIRWATCH_WHEEL"


def _unmet(needs: dict[str, list[str]]) -> list[str]:
    python = SpecifierSet(",".join(needs.get("requires-python", [])))
    unmet = [] if platform.python_version() in python else [f"Python {python}"]
    for need in map(Requirement, needs.get("requires-dist", [])):
        if need.marker is None or need.marker.evaluate({"extra": "edge"}):
            try:
                met = need.specifier.contains(metadata.version(need.name), prereleases=True)
            except metadata.PackageNotFoundError:
                met = False
            unmet += [] if met else [f"{need.name}{need.specifier}"]
    return unmet


class Updates:
    """Each state is a small file, so that a change of state is one rename."""

    def __init__(self, data: Path) -> None:
        self.folder = data / "updates"

    def _read(self, name: str) -> Any:
        with suppress(FileNotFoundError, ValueError):
            return json.loads((self.folder / f"{name}.json").read_bytes())
        return None

    def _write(self, name: str, value: object) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"{name}.new"
        draft.write_text(json.dumps(value), encoding="utf-8")
        draft.replace(self.folder / f"{name}.json")

    def _drop(self, name: str) -> None:
        (self.folder / f"{name}.json").unlink(missing_ok=True)

    @property
    def confirmed(self) -> str:
        """The checksum of the wheel that has come up. Empty means the installed weirwatch."""
        return str(self._read("confirmed") or "")

    @property
    def on_trial(self) -> str:
        return str(self._read("trial") or "")

    @property
    def refused(self) -> Refusal | None:
        stored = self._read("refused")
        return Refusal.model_validate(stored) if stored else None

    @property
    def last_ordered(self) -> str:
        return str(self._read("ordered") or "")

    def note_order(self, sha256: str) -> None:
        """An order is followed once, so that it does not undo a later update from a stick."""
        self._write("ordered", sha256)

    def code(self, sha256: str) -> Path:
        return self.folder / sha256[:16]  # short, for Windows' limit on paths

    def stage(self, path: Path, sha256: str) -> Wheel:
        """Unpack a wheel, and put it on trial."""
        wheel, needs = read_wheel(path, sha256)
        if unmet := _unmet(needs):
            raise InputError(f"it needs {', '.join(unmet)}, so it must be installed with pip")
        if not self.code(wheel.sha256).exists():
            draft = self.folder / "draft"
            shutil.rmtree(draft, ignore_errors=True)
            with zipfile.ZipFile(path) as archive:
                archive.extractall(draft)
            draft.rename(self.code(wheel.sha256))
        self._drop("refused")
        if wheel.sha256 != self.confirmed:
            self._write("trial", wheel.sha256)
        return wheel

    def confirm(self, sha256: str) -> None:
        self._write("confirmed", sha256)
        self._drop("trial")
        for old in self.folder.iterdir():
            if old.is_dir() and old != self.code(sha256):
                shutil.rmtree(old, ignore_errors=True)

    def refuse(self, sha256: str, reason: str) -> None:
        self._write("refused", {"id": sha256, "reason": reason[:2000]})
        for name in ("trial", "confirmed"):
            if self._read(name) == sha256:
                self._drop(name)

    def go_back(self) -> None:
        """To the installed weirwatch."""
        for name in ("trial", "confirmed"):
            self._drop(name)

    def note_installed(self, version: str) -> None:
        """A weirwatch that was installed since an update takes its place."""
        if self._read("installed") not in (None, version):
            self.go_back()
        self._write("installed", version)
