"""Counts one piece of a video recording. It needs nothing of any other piece."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Final

from weirwatch_edge.vision.event_builder import ClipPolicy
from weirwatch_edge.vision.recordings.plan import Piece
from weirwatch_edge.vision.recordings.run import Found, PieceRun, Progress
from weirwatch_edge.vision.recordings.settings import VideoFileSettings
from weirwatch_edge.vision.verdict import Verdict

AHEAD_PIXELS: Final = 160_000_000  # a short clip is all start, and deserves full-size crops


@dataclass
class PieceCount:
    """Times in `verdicts` and `progress` are the recording's own, in seconds."""

    events: Found
    verdicts: list[Verdict]  # of what was counted or doubted
    progress: Progress
    warnings: list[str]
    memory: dict[str, Any]  # what the counter learnt of the camera


def count_piece(
    piece: Piece,
    settings: VideoFileSettings,
    device: str,
    keeping: ClipPolicy | None = None,
    *,
    name: str | None = None,
    memory: Mapping[str, Any] | None = None,
    reached: Callable[[float], None] = lambda time: None,
) -> PieceCount:
    """The same arguments give the same events, with the same ids, in any process.

    `keeping` says which clips to write, `name` and `memory` are as for PieceRun, and `reached`
    is told the recording's time as the frames go by.
    """
    run = PieceRun(
        piece, settings, device, keeping, name=name, memory=memory, ahead_pixels=AHEAD_PIXELS
    )
    events: Found = []
    for _, found in run:
        events += found
        reached(run.progress.end)
    counter = run.counter
    return PieceCount(events, run.verdicts, run.progress, counter.warnings, counter.memory())
