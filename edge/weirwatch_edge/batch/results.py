"""What `weirwatch count` gives each kind of file reader, and gets back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, Final

from weirwatch.domain import UNIDENTIFIED, Adipose, Direction
from weirwatch.station_api import Upstream
from weirwatch.wire import Outage, Passage

# Each is `count_file(path: Path, options: CountOptions) -> FileCount`, and raises InputError for
# a file of which nothing can be read.
COUNTERS: Final = {
    "video": "weirwatch_edge.tools.count_video:count_file",
    "sonar": "weirwatch_edge.tools.count_sonar:count_file",
}


@dataclass(frozen=True)
class CountOptions:
    """What is None was not given, and takes the reader's own default."""

    device: str = "file"
    upstream: Upstream | None = None
    line: float | None = None
    zone: tzinfo | None = None
    start: datetime | None = None  # in UTC, of a recording that does not say
    annotate: Path | None = None  # the video to write for this file
    clips: Path | None = None  # a passage's clip goes in clips / clip_id
    clip_video: bool = False  # whether the user keeps the clips; if not, crops are enough
    settings: Mapping[str, Any] = field(default_factory=dict)  # keys of the source's config
    advance: Callable[[float], None] = lambda share: None  # by a share of this file


@dataclass
class FileCount:
    passages: list[Passage] = field(default_factory=list)
    gaps: list[Outage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start: datetime | None = None  # of the recording, so that passages can show their offset
    details: dict[str, Any] = field(default_factory=dict)  # such as frames, for the JSON result


@dataclass(slots=True)
class Fish:
    """One line of the command's result."""

    time: datetime
    direction: Direction | None  # a PC log gives none
    species: str = UNIDENTIFIED
    adipose: Adipose = "unknown"
    length_cm: float | None = None
    file: str = ""
    more: Mapping[str, Any] = field(default_factory=dict)  # what only its kind of device gives


@dataclass
class Counted:
    """One file's part of the result."""

    fish: list[Fish]
    gaps: list[Outage]
    warnings: list[str]
    details: dict[str, Any]
