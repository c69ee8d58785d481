"""Whether one file goes on from another, and how much of it is a repeat.

Names give whole seconds at best, and clocks are set back, so the pictures have the last word.
"""

from itertools import pairwise, takewhile
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from weirwatch.errors import InputError
from weirwatch_edge.vision.frame import shrink
from weirwatch_edge.vision.recordings.recorded_file import RecordedFile

LONGEST_PAUSE_S: Final = 3.0  # across which a fish is still followed
SLACK_S: Final = 1.5  # by which the times of two files may be out
EXACT_S: Final = 0.05
GLANCE_S: Final = 3.0
WINDOW_S: Final = 60.0  # of an overlap, compared at a time
THUMB: Final = (48, 27)
NOISE: Final = 6  # grey levels by which two codings of one thumbnail may differ anywhere
# Changes are grey levels beyond that noise, summed over a thumbnail's cells.
SLIGHT: Final = 15.0
MOTION: Final = 40.0


class Join(NamedTuple):
    """In seconds. At most one of the two is more than 0."""

    repeated: float = 0.0  # at the start of the later file, which the earlier also shows
    pause: float = 0.0


class _Thumbs(NamedTuple):
    times: NDArray[np.float64]
    levels: NDArray[np.int16]  # a row for each frame


class _Fit(NamedTuple):
    lag: float  # the earlier file's time at which the later begins
    misfit: float
    motion: float

    @property
    def same(self) -> bool:
        return self.misfit <= max(SLIGHT, self.motion / 5)

    @property
    def moving(self) -> bool:
        return self.motion > MOTION


def _thumbs(file: RecordedFile, start: float, end: float) -> _Thumbs:
    times, rows = [], []
    try:
        with file.open(max(start, 0.0)) as video:
            for frame in takewhile(lambda frame: frame.time <= end, video):
                row = shrink(frame.luma, THUMB).ravel().astype(np.int16)
                times.append(frame.time)
                rows.append(row - np.int16(np.median(row)))
    except (InputError, OSError):
        pass  # counting it will say why
    return _Thumbs(np.array(times), np.array(rows, np.int16).reshape(-1, THUMB[0] * THUMB[1]))


def _apart(one: NDArray[np.int16], other: NDArray[np.int16]) -> NDArray[np.float64]:
    return np.asarray((np.abs(one - other) - NOISE).clip(min=0).sum(axis=-1), np.float64)


def _fit(earlier: _Thumbs, later: _Thumbs, lag: float) -> _Fit | None:
    times = later.times + lag
    at = earlier.times.searchsorted(times - 0.01).clip(max=len(earlier.times) - 1)
    paired = np.abs(earlier.times[at] - times) < 0.15
    paired &= times <= earlier.times[-1] + 0.01
    if not paired.any():
        return None
    theirs, own = earlier.levels[at[paired]], later.levels[paired]
    apart = _apart(theirs, own)
    # A fish shows for several frames, and a smear of coding for one. Only motion that both files
    # show is evidence: a fish that just enters one of them would pass for a fit.
    rank = -min(3, (len(apart) + 1) // 2)
    motion = min(np.sort(_apart(rows, rows[0]))[rank] for rows in (theirs, own))
    return _Fit(lag, float(np.sort(apart)[rank] + apart.mean()) / 2, float(motion))


def _best_fit(earlier: _Thumbs, later: _Thumbs, stated: float) -> _Fit | None:
    if not len(earlier.times) or not len(later.times):
        return None
    lags = earlier.times - later.times[0]
    fits = [_fit(earlier, later, float(lag)) for lag in lags[np.abs(lags - stated) <= SLACK_S]]
    found = [fit for fit in fits if fit]
    if proven := [fit for fit in found if fit.same and fit.moving]:
        return min(proven, key=lambda fit: (fit.misfit + 1) / fit.motion)
    # Still water fits at any lag, so it can only bear out the stated one.
    return min(found, key=lambda fit: abs(fit.lag - stated), default=None)


def _overlap(earlier: RecordedFile, later: RecordedFile) -> _Fit | None:
    """The first window of the overlap that proves or disproves it, or else the last."""
    stated, fit = later.start - earlier.start, None
    length = max(min(earlier.seconds - stated, later.seconds), EXACT_S)
    # The first window is short, since another camera's view fails at a glance.
    edges = [0.0, *np.arange(GLANCE_S, length, WINDOW_S).tolist(), length + SLACK_S]
    for begin, end in pairwise(edges):
        before = _thumbs(earlier, stated + begin - SLACK_S, stated + end + SLACK_S)
        fit = _best_fit(before, _thumbs(later, begin, end), stated) or fit
        if fit and (fit.moving or not fit.same):
            break
    return fit


class _Seam(NamedTuple):
    """How much the picture changes."""

    across: float  # from one file's last frame to the next one's first
    step: float  # at most, from frame to frame on either side
    motion: float  # in the second before or the second after, whichever is less

    @property
    def smooth(self) -> bool:
        return self.across <= 1.5 * self.step + SLIGHT

    @property
    def proven(self) -> bool:
        """Something is on the move, and goes on from just where it was."""
        return self.smooth and self.motion > MOTION and self.across < 0.75 * self.motion


def _seam(earlier: RecordedFile, later: RecordedFile) -> _Seam | None:
    before = _thumbs(earlier, earlier.seconds - 1, earlier.seconds + SLACK_S).levels
    after = _thumbs(later, 0, 1).levels
    if len(before) < 2 or not len(after):
        return None
    steps = [_apart(rows[1:], rows[:-1]).max(initial=0) for rows in (before[-4:], after[:4])]
    motion = min(_apart(before, before[-1]).max(), _apart(after, after[0]).max())
    return _Seam(float(_apart(before[-1], after[0])), float(max(steps)), float(motion))


def join(earlier: RecordedFile, later: RecordedFile, *, sure: bool) -> Join | None:
    """How `later` goes on from `earlier`, or None if it does not.

    `sure` says that they are known to be of one camera, so that their times can join them where
    nothing moves. Files whose start is a guess join only if something swims from one to the other.
    """
    gap = later.start - earlier.end
    if not (earlier.dated and later.dated):
        seam = _seam(earlier, later) if sure else None
        return Join() if seam and seam.proven else None
    if gap > LONGEST_PAUSE_S:
        return None
    if sure and abs(gap) <= EXACT_S:
        return Join()
    fit = _overlap(earlier, later) if gap < SLACK_S else None
    if fit and fit.same and (fit.moving or (sure and gap < -SLACK_S)):
        return Join(repeated=earlier.seconds - fit.lag)
    if not sure and (gap < -SLACK_S or earlier.size != later.size):
        return None
    seam = _seam(earlier, later)
    if seam and (seam.proven or (sure and seam.smooth and abs(gap) < SLACK_S)):
        return Join()
    if not sure or gap < -SLACK_S:
        return None
    return Join(repeated=-gap) if gap < 0 and fit and fit.same else Join(pause=max(gap, 0.0))
