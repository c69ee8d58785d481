"""Either kind of sonar file, as frames timed in UTC."""

import hashlib
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import chain, islice
from pathlib import Path
from typing import Any, Final

import cv2
import numpy as np

from weirwatch.errors import InputError
from weirwatch.triggered import FRAMES_MISSING
from weirwatch_edge.sonar import headers
from weirwatch_edge.sonar.export import Unwrapper
from weirwatch_edge.sonar.geometry import Echo, Geometry
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.recording import Recording, is_recording
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sonar.two_clocks import shift_to_utc
from weirwatch_edge.vision.recordings.recorded_file import describe
from weirwatch_edge.vision.start_time import camera_in_name, recording_start, time_in_name

RECORDING_SUFFIXES: Final = (".aris", ".ddf")
OUTLINE_FRAMES: Final = 12
REPEAT_SHARE: Final = 0.3  # of the usual change between frames; less is only compression


class _SonarFile:
    """`shift` is added to the file's own times to give seconds since 1970 in UTC."""

    geometry: Geometry
    simulated: bool
    count: int  # of frames; for a video, as its header has it
    period: float  # between frames, in seconds
    dated: bool  # False where its start is a guess
    recorder: str  # the same for the files of one sonar
    shift: float
    _ends: tuple[float, float]  # the file's own times of its first and last frames

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def first(self) -> float:
        return self._ends[0] + self.shift

    @property
    def last(self) -> float:
        return self._ends[1] + self.shift

    @property
    def is_even(self) -> bool:
        """Whether it lasts as long as its frames do, and so has no long pause or jump."""
        return (
            abs(self.last - self.first - self.count * self.period)
            < 5 + self.count * self.period / 10
        )

    def _hash(self, offset: int, size: int) -> str:
        with self.path.open("rb") as file:
            file.seek(offset)
            return hashlib.sha256(file.read(size)).hexdigest()[:32]

    def details(self) -> dict[str, Any]:
        geometry = self.geometry
        window = [round(geometry.start, 2), round(geometry.end, 2)] if geometry.measured else None
        return {
            "beams": geometry.beams,
            "samples": geometry.samples,
            "window_m": window,
            "simulated": self.simulated,
        }


class RecordingFile(_SonarFile):
    def __init__(
        self,
        path: Path,
        settings: SonarSettings,
        zone: tzinfo | None,
        start: datetime | None,
        after: datetime | None,
    ) -> None:
        super().__init__(path)
        self._recording = recording = Recording(path)
        self.geometry, self.count = recording.geometry, recording.count()
        self.simulated = recording.master.simulated
        # The first frame names the recording, whatever the file is called and however it grows.
        self.identity = self._hash(recording.master.size, recording.record_size)
        clock, self._doubts = recording.clock, list[str]()
        self.period, self.serial, self.dated = clock.period, recording.master.serial, True
        self.recorder = str(self.serial or camera_in_name(path.with_stem("sonar")))
        self._ends = clock.origin, self._time_of(self.count - 1)
        if clock.dated:
            named = time_in_name(path, settings.date_order)
            self.shift, self._doubts = shift_to_utc(clock, zone, named, after)
        else:
            start, guess = (
                (start, None)
                if start
                else recording_start(
                    path, self.count * clock.period, None, zone, settings.date_order
                )
            )
            self.shift, self.dated = start.timestamp(), guess is None
            self._doubts += filter(None, [guess])

    def _time_of(self, index: int) -> float:
        frame = next(self._recording.frames(index), None)
        return frame.time if frame else self._recording.clock.origin

    def index_at(self, time: float) -> int:
        """Of the first frame at or after a time."""
        return bisect_left(range(self.count), time - self.shift, key=self._time_of)

    def frames(self, start: int = 0) -> Iterator[Ping | Unreadable]:
        for frame in self._recording.frames(start):
            yield replace(frame, time=frame.time + self.shift)

    def warnings(self, *, routine: bool = True) -> list[str]:
        """Without `routine`, leaves out what a recorder does to every file."""
        return self._recording.warnings(routine=routine) + self._doubts

    def details(self) -> dict[str, Any]:
        version = self._recording.master.version
        name = "ARIS" if version == headers.ARIS else f"DIDSON v{version}"
        rate = round(1 / self._recording.clock.period, 2)
        return {"format": name, "frame_rate": rate, **super().details()}


class FanVideoFile(_SonarFile):
    def __init__(
        self, path: Path, settings: SonarSettings, zone: tzinfo | None, start: datetime | None
    ) -> None:
        super().__init__(path)
        self.video = file = describe(path, settings, zone, start)
        with file.open() as video:
            pictures = [frame.luma.copy() for frame in islice(video, OUTLINE_FRAMES)]
            self.period = 1 / video.rate
        self.simulated, self.dated, self.recorder = file.simulated, file.dated, file.camera
        self.shift, self._ends = file.start, (0.0, file.seconds - self.period)
        self._triggered = settings.records_on_motion
        try:
            self._unwrapper = Unwrapper(
                [p for p in pictures if p.shape == pictures[0].shape], settings.fan_range_m
            )
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        self._size = pictures[0].shape
        self.geometry, self.count = self._unwrapper.geometry, round(file.seconds / self.period)
        self.identity = self._hash(0, 1 << 20)

    def index_at(self, time: float) -> int:
        """A video is read from its start, so this is 0: no later than the frame at the time."""
        return 0

    def frames(self, start: int = 0) -> Iterator[Ping | Unreadable]:
        return islice(self._frames(), start, None)

    def _frames(self) -> Iterator[Ping | Unreadable]:
        changes: deque[float] = deque(maxlen=30)
        shown: Echo | None = None
        index = 0
        with self.video.open() as video:
            told = 0
            for frame in chain(video, [None]):
                for gap in video.gaps[told:]:
                    if self._triggered and gap.reason == FRAMES_MISSING:
                        continue
                    for time in np.arange(gap.start, gap.end, 0.25):
                        yield Unreadable(index, float(time) + self.shift, gap.reason)
                        index += 1
                told = len(video.gaps)
                if frame is None:
                    return
                if frame.luma.shape != self._size:
                    yield Unreadable(index, frame.time + self.shift, "the picture changed size")
                else:
                    echo = self._unwrapper.unwrap(np.ascontiguousarray(frame.luma))
                    changes.append(0 if shown is None else cv2.norm(echo, shown, cv2.NORM_L1))
                    usual = sorted(changes)[len(changes) * 9 // 10]
                    if shown is None or changes[-1] >= REPEAT_SHARE * usual:
                        shown = echo
                    yield Ping(index, frame.time + self.shift, shown, self.geometry)
                index += 1

    def warnings(self, *, routine: bool = True) -> list[str]:
        unscaled = "a video has no scale, so there are no lengths or ranges; set fan_range_m"
        found = list(self.video.warnings)
        return found + ([unscaled] if routine and not self.geometry.measured else [])

    def details(self) -> dict[str, Any]:
        return {"format": "fan video", "frame_rate": round(1 / self.period, 2), **super().details()}


SonarFile = RecordingFile | FanVideoFile


def is_fan_video(path: Path) -> bool:
    named = path.suffix.lower() in RECORDING_SUFFIXES
    return not named and path.is_file() and not is_recording(path)


def open_sonar(
    path: Path,
    settings: SonarSettings,
    zone: tzinfo | None = None,
    *,
    start: datetime | None = None,
    after: datetime | None = None,
) -> SonarFile:
    """`start` dates a file that has no clock; `after` settles the hour that autumn repeats."""
    if is_fan_video(path):
        return FanVideoFile(path, settings, zone, start)
    return RecordingFile(path, settings, zone, start, after)
