"""One video file through the counter."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from weirwatch.wire import Clip, Outage, Passage
from weirwatch_edge.vision.detector import Detector
from weirwatch_edge.vision.event_builder import ClipPolicy, EventBuilder, Origin
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.motion_detector import AHEAD_PIXELS
from weirwatch_edge.vision.pipeline import Counter, Outcome
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict


@lru_cache(maxsize=4)
def site_detector(manifest: Path | None) -> Detector | None:
    if manifest is None:
        return None
    detector: Detector = resolve_name("weirwatch_edge.classify.detector:load_detector")(manifest)
    return detector


class FileRun:
    """Iterate for each frame and the events that are ready after it. The last has no frame."""

    def __init__(
        self,
        video: VideoFile,
        settings: ViewSettings,
        device: str,
        start: datetime,
        keeping: ClipPolicy | None,
        *,
        ahead_pixels: int = AHEAD_PIXELS,
        memory: Mapping[str, Any] | None = None,
        verdicts: list[Verdict] | None = None,
        after: float = 0.0,
    ) -> None:
        """Each verdict is added to `verdicts`. What passed before `after` was reported earlier."""
        self._video, self._verdicts, self._after = video, verdicts, after
        self._skims = keeping is None or not keeping.video
        # The name is part of an id, since a camera with no clock starts every file at one time.
        name = f"{video.path.name} {start.timestamp()}"
        self._origin = Origin(device, name, lambda t: start + timedelta(seconds=t), video.simulated)
        self.counter = Counter(
            settings,
            video.tall,
            detector=site_detector(settings.detector),
            crops=keeping is not None,
            ahead_pixels=ahead_pixels,
            memory=memory,
        )
        self._event_builder = EventBuilder(self.counter, settings, self._origin, keeping)

    def __iter__(self) -> Iterator[tuple[Frame | None, list[Passage | Clip | Outage]]]:
        for frame in self._video:
            yield frame, list(self._event_builder.events(self._noted(self.counter.feed(frame))))
            self._video.skim(self._skims and self.counter.motion_detector.idle)
        last = list(
            self._event_builder.events(self._noted(self.counter.finish(self._video.duration)))
        )
        yield None, [*last, *map(self._origin.outage, self._video.gaps)]

    def _noted(self, outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            if not isinstance(outcome, Verdict) or outcome.time >= self._after:
                yield outcome
            if isinstance(outcome, Verdict) and self._verdicts is not None:
                outcome.cutouts = []
                self._verdicts.append(outcome)
