"""A clip that another device triggered, such as a Vaki's camera: one fish is known to be in it."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Final

from weirwatch.clip_tracks import VIDEO_NAME, ClipTracks, write_clip_tracks
from weirwatch.domain import Direction
from weirwatch_edge.vision.clip_files import clip_track, save_crops
from weirwatch_edge.vision.morphology import build_of
from weirwatch_edge.vision.pipeline import Counter, Outcome
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict
from weirwatch_edge.vision.writer import ClipWriter

MAX_S: Final = 300.0  # the rest of a longer file is left out
AHEAD_PIXELS: Final = 100_000_000
SIDE: Final = 960


def _prominence(verdict: Verdict) -> float:
    build, places = build_of(verdict.track), [s.box.centre[0] for s in verdict.track.sightings]
    return build.length * build.visibility * (0.1 + max(places) - min(places))


def _outcomes(video: VideoFile, writer: ClipWriter | None) -> Iterator[Outcome]:
    counter = Counter(ViewSettings(return_s=0), video.tall, ahead_pixels=AHEAD_PIXELS)
    for frame in video:
        if frame.time > MAX_S:
            break
        if writer:
            writer.add(frame)
        yield from counter.feed(frame)
    yield from counter.finish(video.duration)


def make_clip(
    video: Path,
    folder: Path,
    passage_id: str | None = None,
    *,
    direction: Direction | None = None,
    copy: bool = True,
) -> float:
    """Write the most prominent fish's track and crops and, with `copy`, a video for browsers.

    Returns the clip's length in seconds. Where no fish is found, the clip has no tracks.
    """
    with ExitStack() as stack:
        source, writer = stack.enter_context(VideoFile(video)), None
        if copy:
            writer = ClipWriter(folder / VIDEO_NAME, longest=SIDE, simulated=source.simulated)
            stack.enter_context(writer)
        verdicts = (
            outcome for outcome in _outcomes(source, writer) if isinstance(outcome, Verdict)
        )
        fish = max(verdicts, key=_prominence, default=None)
    seconds, tracks = min(source.duration or MAX_S, MAX_S), []
    if fish:
        first = source.timeline.first or 0.0
        crops = save_crops(folder, fish.cutouts, first)
        moved = fish.track.sightings[-1].box.centre[0] - fish.track.sightings[0].box.centre[0]
        heading = None if abs(moved) < 0.1 else "left" if moved < 0 else "right"
        known = {"direction": direction, "heading": heading}
        facing = {"facing": None if direction == "down" else heading}
        shown = clip_track(fish.track, (first, seconds), None, passage_id, crops)
        tracks.append(shown.model_copy(update=known | facing))
    write_clip_tracks(folder, ClipTracks(simulated=source.simulated, tracks=tracks))
    return seconds
