"""What `weirwatch count` gives each kind of file reader, and gets back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, Final

from weirwatch.domain import UNIDENTIFIED, Adipose, Direction
from weirwatch.errors import InputError
from weirwatch.station_api import Upstream
from weirwatch.wire import Outage, Passage

# Each is a CountFiles.
COUNTERS: Final = {
    "video": "weirwatch_edge.tools.count_video:count_files",
    "sonar": "weirwatch_edge.tools.count_sonar:count_files",
}


@dataclass(frozen=True)
class CountOptions:
    """What is None was not given, and takes the reader's own default."""

    device: str = "file"
    upstream: Upstream | None = None
    line: float | None = None
    zone: tzinfo | None = None
    start: datetime | None = None  # in UTC, of a recording that does not say
    annotate: Path | None = None  # the video to write, or for several files their folder
    clips: Path | None = None  # a passage's clip goes in clips / clip_id
    clip_video: bool = False  # whether the user keeps the clips; if not, crops are enough
    settings: Mapping[str, Any] = field(default_factory=dict)  # keys of the source's config
    advance: Callable[[float], None] = lambda share: None  # by so many files

    def clip_folder(self, clip_id: str) -> Path | None:
        if self.clips is None:
            return None
        (self.clips / clip_id).mkdir(parents=True, exist_ok=True)
        return self.clips / clip_id


class Meter:
    """Turns a rising position, such as a time, into a progress bar's steps of `scale` a unit."""

    def __init__(self, advance: Callable[[float], None], scale: float) -> None:
        self._advance, self._scale, self._shown = advance, scale, 0.0

    def reached(self, position: float) -> None:
        if (step := (position - self._shown) * self._scale) > 0.002:
            self._advance(step)
            self._shown = position


@dataclass
class FileCount:
    passages: list[Passage] = field(default_factory=list)
    gaps: list[Outage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start: datetime | None = None  # of the recording, so that passages can show their offset
    details: dict[str, Any] = field(default_factory=dict)  # such as frames, for the JSON result
    notes: list[str] = field(default_factory=list)  # warnings that are of no one file
    recorded: tuple[float, float] | None = None  # in seconds since 1970, unless that is a guess
    recorder: str = ""  # the same for the files of one camera or sonar


FileResult = tuple[Path, FileCount | Exception]
CountFiles = Callable[[Sequence[Path], CountOptions, Mapping[Path, Path]], Iterator[FileResult]]


def only_count(count_files: CountFiles, path: Path, options: CountOptions) -> FileCount:
    """The count of a batch of one file. Raises InputError if it has none."""
    if options.annotate and options.annotate.resolve() == path.resolve():
        raise InputError(f"{path}: the annotated video would overwrite it")
    [(_, result)] = count_files(
        [path], options, {path: options.annotate} if options.annotate else {}
    )
    if isinstance(result, Exception):
        raise InputError(cause_of(path, result)) from result
    result.warnings += result.notes
    return result


def cause_of(path: Path, error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.filename or path}: {error.strerror or error}"
    return str(error)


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
