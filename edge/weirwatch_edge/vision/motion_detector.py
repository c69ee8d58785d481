"""Decides which frames to look at, and finds what moves in them. Most frames cost nothing."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

from weirwatch_edge.vision.detector import Detector
from weirwatch_edge.vision.preprocess import Image, Preprocessed
from weirwatch_edge.vision.restless import RestlessPlaces
from weirwatch_edge.vision.segmenter import Found, Segmenter, Tracked
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.tracks import Box, Detection

AHEAD_S: Final = 5.0  # from which a new background is made
AHEAD_PIXELS: Final = 32_000_000  # of frames kept whole meanwhile; the rest are kept smaller
MAX_AHEAD: Final = 320
GLANCE_S: Final = 0.19  # between looks at the motion gate
REFRESH_S: Final = 2.0  # between updates of the background while nothing stirs
BUSY_S: Final = 0.045  # between looks while something does
REPEAT_S: Final = 0.25
ALERT_S: Final = 0.5
DETECTOR_SIDE: Final = 1280


class Motion(NamedTuple):
    look: Preprocessed
    detections: list[Detection[Shape]] | None  # None for a frame that was passed over


class MotionDetector:
    """Gives back every frame, in order, but a little later: seconds later after a new start."""

    def __init__(
        self,
        settings: ViewSettings,
        watched: Image,
        axis: int,
        tracked: Callable[[], Tracked],
        restless: RestlessPlaces,
        detector: Detector | None = None,
        ahead_pixels: int = AHEAD_PIXELS,
    ) -> None:
        self._settings, self._watched, self._axis = settings, watched, axis
        self._tracked, self._detector, self._ahead_pixels = tracked, detector, ahead_pixels
        self._restless = restless
        self._segmenter: Segmenter | None = None
        self._ahead: deque[Preprocessed] = deque()
        self._skipped: list[Preprocessed] = []
        self._glanced = self._learnt = self._alert_until = float("-inf")
        self.ghosts: deque[tuple[float, Box]] = deque(maxlen=200)  # when and where
        self.searched = 0  # frames

    @property
    def idle(self) -> bool:
        return self._segmenter is not None and self._glanced > self._alert_until

    def feed(self, look: Preprocessed) -> Iterator[Motion]:
        self._ahead.append(look)
        if len(self._ahead) * look.frame.width * look.frame.height > self._ahead_pixels:
            look.lighten(self._settings.clip_px)
        return self._work(final=False)

    def finish(self) -> Iterator[Motion]:
        yield from self._work(final=True)
        yield from self._pass_over()

    def _work(self, final: bool) -> Iterator[Motion]:
        ahead = self._ahead
        while ahead:
            if self._segmenter is None and ahead[0].dark:
                yield Motion(ahead.popleft(), [])
                continue
            if self._segmenter is None:
                if (
                    not final
                    and ahead[-1].time - ahead[0].time < AHEAD_S
                    and len(ahead) < MAX_AHEAD
                ):
                    return
                self._segmenter = Segmenter(
                    ahead, self._watched, self._axis, self._settings, self._restless
                )
                self._alert_until = ahead[0].time
            yield from self._step(self._segmenter, ahead.popleft())

    def _step(self, segmenter: Segmenter, look: Preprocessed) -> Iterator[Motion]:
        alert = look.time <= self._alert_until
        if look.time - self._glanced < (BUSY_S if alert else GLANCE_S):
            self._skipped.append(look)
            return
        # Some recorders fill out their rate by repeating frames, which would make fish stutter.
        if alert and look.time - self._learnt < REPEAT_S and segmenter.repeats(look):
            self._skipped.append(look)
            return
        self._glanced = look.time
        due = look.time - self._learnt >= REFRESH_S
        if look.dark or not (alert or due or segmenter.stirred(look)):
            yield from self._pass_over()
            yield Motion(look, [])
            return
        found = self._find(segmenter, look)
        if segmenter.outdated(found):
            self._segmenter, self._glanced = None, float("-inf")
            self._ahead.appendleft(look)
            yield from self._pass_over()
            return
        found.blobs = segmenter.learn(found, self._tracked())
        self.ghosts += [(look.time, ghost.box) for ghost in found.ghosts]
        self._learnt = look.time
        detections = self._detections(found)
        if any(detection.note.length > self._settings.min_length * 0.7 for detection in detections):
            self._alert_until = look.time + ALERT_S
            if not alert:
                yield from self._look_back(segmenter)
        yield from self._pass_over()
        yield Motion(look, detections)

    def _look_back(self, segmenter: Segmenter) -> Iterator[Motion]:
        """A fast fish may have come far since the last glance."""
        skipped, self._skipped, last = self._skipped, [], float("-inf")
        for look in skipped:
            if look.time - last < BUSY_S or look.dark:
                yield Motion(look, None)
            else:
                last = look.time
                yield Motion(look, self._detections(self._find(segmenter, look)))

    def _pass_over(self) -> Iterator[Motion]:
        skipped, self._skipped = self._skipped, []
        return (Motion(look, None) for look in skipped)

    def _find(self, segmenter: Segmenter, look: Preprocessed) -> Found:
        self.searched += 1
        return segmenter.find(look, self._tracked().swimming)

    def _detections(self, found: Found) -> list[Detection[Shape]]:
        if self._detector is None:
            return [Detection(blob.piece.box, blob.shape) for blob in found.blobs]
        if not found.blobs and not self._tracked().moved:
            return []
        height, width = self._watched.shape
        return [
            Detection(box, Shape(max(box.width, box.height * height / width), contrast=fish.note))
            for fish in self._detector.detect(found.seen.look.frame.bgr(DETECTOR_SIDE))
            for box in [fish.box]
            if self._watched[int(box.centre[1] * (height - 1)), int(box.centre[0] * (width - 1))]
        ]
