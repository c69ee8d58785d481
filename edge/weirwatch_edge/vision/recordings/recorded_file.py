"""What can be learnt of one file without counting it: its camera, its start and its length."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from pathlib import Path

from weirwatch.errors import InputError
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.recordings.gopro import chapter_of, earlier_chapters
from weirwatch_edge.vision.recordings.pace import true_pace
from weirwatch_edge.vision.recordings.settings import RecorderSettings
from weirwatch_edge.vision.start_time import camera_in_name, length_in_name, recording_start


@dataclass(frozen=True)
class RecordedFile:
    """Plain data, so it can be stored, or sent to another process."""

    path: Path
    start: float  # seconds since 1970, in UTC
    seconds: float
    size: tuple[int, int]
    tall: float  # the picture's height over its width, as it is shown
    dated: bool = True  # False where the start is a guess
    stretch: float = 1.0  # by which the file's own times are multiplied
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        return self.start + self.seconds

    @property
    def camera(self) -> str:
        """The same for the files of one camera, as far as names and picture sizes can tell."""
        return f"{camera_in_name(self.path)} {self.size}"

    def moment(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(self.start + seconds, UTC)

    def open(self, since: float = 0.0) -> VideoFile:
        return VideoFile(self.path, stretch=self.stretch, since=since)


def describe(
    path: Path, settings: RecorderSettings, zone: tzinfo | None, start: datetime | None = None
) -> RecordedFile:
    """`zone` is that of the recorder's clock, and `start` overrides what the file says.

    Raises InputError for a file of which no frame can be decoded.
    """
    with VideoFile(path) as video:
        first, tall = next(iter(video)), video.tall
        notes = ["it is interlaced, so one field of each frame is used"] * video.interlaced
    with VideoFile(path) as video:
        named = length_in_name(path, settings.date_order)
        stretch, seconds, doubts = true_pace(video, named, settings.frame_rate)
        created, gopro = video.created, video.by_gopro or chapter_of(path) is not None
    dated = True
    if start is None:
        if created and (settings.header_time or ("local" if gopro else "utc")) == "local":
            created = created.replace(tzinfo=None)
        start, guess = recording_start(path, seconds, created, zone, settings.date_order)
        if created:
            start += timedelta(seconds=_before_chapter(path, video.created, seconds, doubts))
        dated, doubts = guess is None, [*filter(None, [guess]), *doubts]
    size, warnings = (first.width, first.height), (*doubts, *notes)
    return RecordedFile(
        path, start.timestamp(), seconds, size, tall, dated, stretch, video.simulated, warnings
    )


@lru_cache(maxsize=128)
def _header(path: Path, _changed: int) -> tuple[datetime | None, float]:
    with VideoFile(path) as video:
        return video.created, video.duration


def _before_chapter(
    path: Path, created: datetime | None, seconds: float, warnings: list[str]
) -> float:
    """The seconds of a GoPro's recording that came before this file."""
    chapter, lengths = chapter_of(path), []
    for earlier in earlier_chapters(path):
        with suppress(InputError, OSError):
            also_created, length = _header(earlier, earlier.stat().st_mtime_ns)
            if also_created != created:  # this camera dates each chapter
                return 0.0
            lengths.append(length)
    missing = max(chapter.number - len(lengths), 0) if chapter else 0
    if missing:
        warnings.append(
            "it is a later chapter of a GoPro's recording, and not all the earlier ones lie "
            "beside it, so its times are a guess"
        )
    # Chapters are cut at one size, so all but the last are about as long.
    return sum(lengths) + missing * max(lengths, default=seconds)
