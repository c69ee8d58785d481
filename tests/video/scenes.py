"""Small simulated scenes, as frames, files and streams."""

import time

import numpy as np

from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene
from weirwatch_edge.tools.count_video import count_file
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.pipeline import Counter
from weirwatch_edge.vision.reader import Gap
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict
from weirwatch_edge.vision.writer import Encoder

SIZE = (320, 180)
RATE = 10


def scene(*movers, **options):
    return Scene(SIZE, list(movers), **options)


def times(seconds, start=0.0, rate=RATE):
    return (start + np.arange(round((seconds - start) * rate)) / rate).tolist()


def follow(draw, seconds, memory=None, scorer=None, **settings):
    """Verdicts, gaps and the counter, with no file in between."""
    height, width = draw(0.0).shape[:2]
    view = ViewSettings(**settings)
    counter = Counter(view, height / width, crops=False, memory=memory, scorer=scorer)
    outcomes = [o for at in times(seconds) for o in counter.feed(frame_of(at, draw(at)))]
    outcomes += counter.finish(seconds)
    return *([o for o in outcomes if isinstance(o, kind)] for kind in (Verdict, Gap)), counter


def watch(draw, seconds, **settings):
    return follow(draw, seconds, **settings)[:2]


def ways(verdicts):
    return [v.crossing.direction for v in sorted(verdicts, key=lambda v: v.time) if v.crossing]


def recording(path, seconds, *movers, **options):
    return film(scene(*movers, **options), times(seconds), path)


def counted(path, **options):
    return count_file(path, CountOptions(**options))


def offsets(result):
    return [(passage.time - result.start).total_seconds() for passage in result.passages]


def coded(view, moments):
    encoder = Encoder(view.size, quality=22, key_s=1)
    pictures = ((at, frame_of(at, view.draw(at)).resized(view.size)) for at in moments)
    return [packet for at, picture in pictures for packet in encoder.encode(at, picture)]


def until(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value
