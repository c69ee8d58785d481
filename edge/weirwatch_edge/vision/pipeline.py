"""The whole way from frames to verdicts, for one unbroken view. It touches no file and no clock."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from math import inf
from typing import Any, Final, NamedTuple
from weakref import WeakKeyDictionary

import cv2

from weirwatch_edge.vision.appearance import Appearance, AppearanceJudge, FishScorer
from weirwatch_edge.vision.counting_rule import Rule
from weirwatch_edge.vision.crops import Crops
from weirwatch_edge.vision.detector import Detector
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.ghosts import trace_back
from weirwatch_edge.vision.motion_detector import AHEAD_PIXELS, Motion, MotionDetector
from weirwatch_edge.vision.preprocess import Preprocessed, watched_pixels, working_size
from weirwatch_edge.vision.reader import Gap
from weirwatch_edge.vision.restless import RestlessPlaces
from weirwatch_edge.vision.segmenter import Tracked
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.track_stitching import TrackStitcher
from weirwatch_edge.vision.tracker import Tracker, TrackerSettings
from weirwatch_edge.vision.tracks import Track
from weirwatch_edge.vision.travel import follow_through_weed, moved, stayed_s, swims
from weirwatch_edge.vision.verdict import Judge, Verdict
from weirwatch_edge.vision.view_quality import ViewQuality

BREAK_S: Final = 3.0  # no track is carried over a longer gap
TETHERED_S: Final = 3.0  # in one place, for what does not look like a fish to be learnt as weed
TETHERED_UNSEEN_S: Final = 60.0  # the same where there is no network to ask

# The pictures are small, and a pool of threads would cost more than it saves.
cv2.setNumThreads(1)


class Seen(NamedTuple):
    """A frame that has been dealt with, and whether anything of a fish's size is in it."""

    frame: Frame
    stirring: bool


Outcome = Seen | Verdict | Gap


class Counter:
    """Counts the fish in one camera's frames, which come in order of time.

    `tall` is the picture's height over its width, as it is shown. A site's own `detector` takes the
    place of silhouettes, and a `scorer` that of the stock network. With `crops`, each verdict
    carries its best pictures. `ahead_pixels` bounds the frames held whole while a background is
    made. `memory` is what `memory()` gave when this camera was last counted.
    """

    def __init__(
        self,
        settings: ViewSettings,
        tall: float,
        *,
        detector: Detector | None = None,
        crops: bool = True,
        ahead_pixels: int = AHEAD_PIXELS,
        memory: Mapping[str, Any] | None = None,
        scorer: FishScorer | None = None,
    ) -> None:
        self.rule = rule = Rule(settings.upstream, settings.line)
        self._size, self._dark_level = working_size(1, tall), settings.dark_level
        watched = watched_pixels(self._size, settings.masks)
        self._restless = RestlessPlaces(self._size, memory)
        self.motion_detector = MotionDetector(
            settings, watched, rule.axis, self._tracked, self._restless, detector, ahead_pixels
        )
        self.blindness = ViewQuality(watched, settings.frozen_s, memory)
        speed = (0.3, 0.9) if rule.axis else (0.9, 0.3)
        self._tracker = Tracker[Shape](
            TrackerSettings(
                speed=speed, min_sightings=2, merges=detector is None, end_axis=rule.axis
            )
        )
        self._judge = Judge(rule, settings.min_length, tall, detector is not None, self._appearance)
        self._returns = TrackStitcher(rule.axis, settings.return_s, self._judge.alike)
        self._least = 0.7 * settings.min_length
        self._crops = Crops(self._least)
        self._gives_crops, self._looks = crops, AppearanceJudge(scorer)
        self._judged = WeakKeyDictionary[Track[Shape], Appearance | None]()
        self._weedy = WeakKeyDictionary[Track[Shape], bool | None]()
        self._recent: deque[Track[Shape]] = deque(maxlen=20)
        self._smeared: deque[float] = deque(maxlen=2000)
        self.time = 0.0  # of the last frame dealt with
        self._began = inf

    @property
    def warnings(self) -> list[str]:
        """What the person in charge should know: a dirty window, or a network that is lacking."""
        lacking = self._looks.lacking and (
            f"tracks were judged by outline alone, so weed and otters may be counted: "
            f"{self._looks.lacking}"
        )
        return [text for text in (self.blindness.dirty, lacking) if text]

    def memory(self) -> dict[str, Any]:
        """What has been learnt of this camera, as JSON, to give to its next counter."""
        return self.blindness.fouling.memory() | self._restless.memory()

    @property
    def undecided(self) -> list[Track[Shape]]:
        return self._returns.waiting + self._tracker.active

    @property
    def settled(self) -> float:
        """The time before which every track has been judged."""
        return min((track.start for track in self.undecided), default=self.time)

    @property
    def uncounted_since(self) -> float | None:
        """When the earliest fish was first seen that has passed, but waits in case it returns."""
        passed = (track for track in self._returns.waiting if self.rule.crossing(track))
        return min((track.start for track in passed), default=None)

    @property
    def _neighbours(self) -> list[Track[Shape]]:
        return [*self._recent, *filter(self._judge.notable, self.undecided)]

    def fish_since(self, time: float) -> list[Track[Shape]]:
        """What was counted or doubted since then, and what would be if its track ended now."""
        tracks = self._neighbours
        verdicts = (self._judge.judge(track, tracks) for track in tracks if track.end >= time)
        return [verdict.track for verdict in verdicts if verdict.crossing or verdict.doubt]

    def feed(self, frame: Frame) -> Iterator[Outcome]:
        return self._follow(
            self.motion_detector.feed(Preprocessed(frame, self._size, self._dark_level))
        )

    def finish(self, end: float) -> Iterator[Outcome]:
        yield from self._follow(self.motion_detector.finish())
        yield from self._settle(inf, self._tracker.finish())
        self.time = inf
        if blind := self.blindness.finish(end):
            yield blind

    def _tracked(self) -> Tracked:
        tracks, axis = self._tracker.active, self.rule.axis
        kinds = (
            filter(moved, tracks),
            (track for track in tracks if swims(track, axis)),
            filter(self._tethered, tracks),
        )
        return Tracked(*([track.sightings[-1].box for track in kind] for kind in kinds))

    def _tethered(self, track: Track[Shape]) -> bool:
        if (seconds := stayed_s(track, self.rule.axis)) < TETHERED_S:
            return False
        if track not in self._weedy:
            looks = self._appearance(track)
            self._weedy[track] = looks.unlike_a_fish if looks else None
        weedy = self._weedy[track]
        return seconds > TETHERED_UNSEEN_S if weedy is None else weedy

    def _appearance(self, track: Track[Shape]) -> Appearance | None:
        if track in self._judged:
            return self._judged[track]
        return self._looks.of(self._crops.best(track), self.time)

    def _follow(self, frames: Iterable[Motion]) -> Iterator[Outcome]:
        for look, detections in frames:
            if look.time - self.time > BREAK_S:
                yield from self._settle(inf, self._tracker.finish())
            self.time, self._began, finished = look.time, min(self._began, look.time), []
            if detections is not None:
                finished = self._tracker.update(look.time, detections)
                if detections:
                    self._crops.offer(look.frame, self._tracker.active)
                if look.frame.suspect and detections:
                    self._smeared.append(look.time)
                if blind := self.blindness.check(
                    look,
                    bool(detections)
                    and any(swims(t, self.rule.axis) for t in self._tracker.active),
                ):
                    yield blind
            yield Seen(look.frame, any(d.note.length >= self._least for d in detections or ()))
            if finished or (detections is not None and self._returns.waiting):
                yield from self._settle(look.time, finished)

    def _settle(self, time: float, finished: list[Track[Shape]]) -> Iterator[Verdict]:
        notable = list(filter(self._judge.notable, finished))
        for track in notable:
            trace_back(track, self.motion_detector.ghosts, self.rule.axis)
        if any(map(self._judge.shows_well, notable)):
            self.blindness.saw_clearly()
        done = self._returns.update(time, notable, self._tracker.active)
        for track in done:
            follow_through_weed(
                track, self.rule.axis, self._restless.hides, (self._began, self.time)
            )
        self._recent += done
        for track in done:
            verdict = self._judge.judge(track, [*done, *self._neighbours])
            if any(track.start <= time <= track.end for time in self._smeared):
                verdict.flags.append("damaged_picture")
            verdict.cutouts = self._crops.best(track) if self._gives_crops else []
            self._judged[track] = verdict.appearance
            yield verdict
        if finished or done:
            self._crops.keep_only(self.undecided)
