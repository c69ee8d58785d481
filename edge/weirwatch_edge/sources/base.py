"""What the config of every source holds. Configs are plain data; `kinds` says what runs each."""

import os
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import ClassVar

from pydantic import Field

from weirwatch.domain import DeviceKind
from weirwatch.wire import Name
from weirwatch_edge.config_base.sections import ConfigPath, Section
from weirwatch_edge.vision.recordings.settings import RecorderSettings


class SourceConfig(Section):
    """One `[[sources]]` table."""

    device_kind: ClassVar[DeviceKind]
    # Whether events take their times from `context.now()`, and so share its corrections.
    live: ClassVar[bool] = False

    kind: str
    device: Name

    @property
    def name(self) -> str:
        """Sources of different kinds may serve one device, such as its exports and its log."""
        return f"{self.device}.{self.kind}"

    @property
    def makes_clips(self) -> bool:
        return self.device_kind != "vaki"


class FolderConfig(SourceConfig):
    """A subclass gives `patterns` its default."""

    folder: ConfigPath
    patterns: list[str]
    poll_s: float = Field(default=2, gt=0, le=3600)
    settle_s: float = Field(default=5, ge=0, le=86_400)  # unchanged this long, a file is whole

    def files(self) -> Iterator[Path]:
        """Matching files at any depth, whatever the case of their names."""
        for parent, folders, names in os.walk(self.folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            for name in names:
                hidden = name.startswith((".", "~$"))  # copies under way, and Excel's locks
                if not hidden and any(fnmatch(name.lower(), p.lower()) for p in self.patterns):
                    yield Path(parent, name)

    def newest(self) -> Path | None:
        return max(self.files(), key=lambda path: path.stat().st_mtime, default=None)


class RecorderFolderConfig(FolderConfig, RecorderSettings):
    """The folder of a camera's or a sonar's files."""

    # The longest that it leaves its folder unchanged. None learns that from its latest files.
    file_minutes: float | None = Field(default=None, gt=0, le=100_000)


def work_folder(data: Path, source_name: str) -> Path:
    return data / "sources" / source_name
