"""The recent frames, from which fan clips and echograms are made once a track has ended."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import cv2
import numpy as np
from av import VideoFrame

from weirwatch.clip_tracks import VIDEO_NAME, ClipTracks, write_clip_tracks
from weirwatch_edge.sonar.echogram import Column, draw_echogram
from weirwatch_edge.sonar.fan import HEIGHT, fan_of
from weirwatch_edge.sonar.geometry import Echo, Geometry
from weirwatch_edge.sonar.pipeline import Look
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sonar.verdict import Verdict
from weirwatch_edge.vision.clip_files import clip_track
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.writer import ClipWriter

ECHOGRAM_NAME: Final = "echogram.png"
PRE_ROLL_S: Final = 2.0
LONGEST_S: Final = 60.0
MAX_BYTES: Final = 32_000_000
LEAST_HEIGHT: Final = 512
QUALITY: Final = 32  # speckle is costly to encode, and tells a reader nothing


@dataclass(frozen=True)
class _Kept:
    time: float
    echo: Echo
    column: Column


class FrameBuffer:
    def __init__(self) -> None:
        self._frames: list[_Kept] = []
        self._geometry: Geometry | None = None

    def add(self, look: Look, needed_from: float) -> None:
        ping, frames = look.ping, self._frames
        if not (self._geometry and self._geometry.resembles(ping.geometry)):
            self._geometry = ping.geometry
            frames.clear()
        if frames and ping.time < frames[-1].time:
            frames.clear()
        echo = ping.echo
        if len(echo) > HEIGHT:
            size = (echo.shape[1], HEIGHT)
            echo = np.asarray(cv2.resize(echo, size, interpolation=cv2.INTER_AREA), np.uint8)
        frames.append(_Kept(ping.time, echo, Column.of(look.score)))
        while frames[0].time < min(needed_from - PRE_ROLL_S, ping.time):
            del frames[0]
        if len(frames) * echo.size > MAX_BYTES:  # a fish that lingers is shown in time lapse
            del frames[1 : len(frames) // 2 : 2]

    def write(
        self,
        folder: Path,
        span: tuple[float, float],
        settings: SonarSettings,
        verdict: Verdict | None = None,
        passage_id: str | None = None,
        *,
        others: Sequence[Verdict],
        simulated: bool,
    ) -> tuple[float, float] | None:
        """Returns the times of the clip's first and last frames, or None if there are none."""
        frames = [frame for frame in self._frames if span[0] <= frame.time <= span[1]]
        if len(frames) < 2 or self._geometry is None:
            return None
        height = min(max(self._geometry.samples // 2 * 2, LEAST_HEIGHT), HEIGHT)
        fan, shown = fan_of(self._geometry, height), (frames[0].time, frames[-1].time)
        path = folder / VIDEO_NAME
        with ClipWriter(path, longest=HEIGHT, quality=QUALITY, simulated=simulated) as writer:
            for frame in frames:
                writer.add(_grey_frame(frame.time, fan.draw(frame.echo)))
        (folder / ECHOGRAM_NAME).write_bytes(_echogram(frames, self._geometry))
        # Only the middle beam is a straight line up the picture.
        straight = settings.line == 0.5 and settings.upstream in ("left", "right")
        tracks = ClipTracks(
            simulated=simulated, upstream=settings.upstream, line=0.5 if straight else None
        )
        if verdict:
            track = fan.track(verdict.track)
            tracks.tracks.append(clip_track(track, shown, verdict.crossing, passage_id))
            # A reader counts any fish with no box as one that was missed.
            beside = (fan.track(o.track) for o in others if o.track is not verdict.track)
            tracks.tracks.extend(seen for one in beside if (seen := clip_track(one, shown)).boxes)
        write_clip_tracks(folder, tracks)
        return shown


def _grey_frame(time: float, picture: Echo) -> Frame:
    """Adds the empty colour planes itself, which is far cheaper than FFmpeg's conversion."""
    planes = np.vstack([picture, np.full_like(picture[::2], 128)])
    return Frame(time, VideoFrame.from_ndarray(planes, format="yuvj420p"))


def _echogram(frames: Sequence[_Kept], geometry: Geometry) -> bytes:
    return draw_echogram([f.time for f in frames], [f.column for f in frames], geometry)


def span_of(verdict: Verdict) -> tuple[float, float]:
    """All of a track, or the minute around its crossing."""
    start = max(verdict.track.start - PRE_ROLL_S, verdict.time - LONGEST_S / 2)
    return start, min(verdict.track.end + 1, start + LONGEST_S)
