"""Writes a copy of a video with the line, the masks, the tracks and the running count."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final

import av

from weirwatch.errors import InputError
from weirwatch_edge.vision.counting_rule import Rule
from weirwatch_edge.vision.drawing import draw_tracks
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict
from weirwatch_edge.vision.writer import ClipWriter

SIDE: Final = 960


def annotate(
    video: VideoFile,
    target: Path,
    settings: ViewSettings,
    verdicts: Sequence[Verdict],
    offset: float,
    reached: Callable[[float], None],
) -> None:
    """A second pass, so that each track can be shown with the verdict that it later got.

    `offset` is the time, on the verdicts' clock, at which this file begins.
    """
    rule = Rule(settings.upstream, settings.line)
    verdicts = [verdict for verdict in verdicts if verdict.track.end >= offset]
    coming = sorted(verdicts, key=lambda verdict: -verdict.track.start)
    crossings = sorted(
        (v.crossing for v in verdicts if v.crossing and v.time >= offset), key=lambda c: -c.time
    )
    shown: list[Verdict] = []
    totals = {"up": 0, "down": 0}
    try:
        with ClipWriter(target, longest=SIDE, quality=24, simulated=video.simulated) as writer:
            for frame in video:
                time = offset + frame.time
                while coming and coming[-1].track.start <= time:
                    shown.append(coming.pop())
                while crossings and crossings[-1].time <= time:
                    totals[crossings.pop().direction] += 1
                shown = [verdict for verdict in shown if verdict.track.end + 0.1 >= time]
                labels = {
                    v.track.number: v.crossing.direction if v.crossing else v.doubt for v in shown
                }
                caption = f"{frame.time:.1f} s  up {totals['up']}  down {totals['down']}"
                picture, tracks = frame.bgr(SIDE), [verdict.track for verdict in shown]
                draw_tracks(picture, time, tracks, rule, caption, settings.masks, labels)
                writer.add(frame_of(frame.time, picture))
                reached(frame.time)
    except (OSError, av.FFmpegError) as error:
        raise InputError(f"{target}: it cannot be written: {error.strerror}") from None
