"""Finds what may be fish in each frame, and decides what the background may learn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import cv2
import numpy as np

from weirwatch_edge.vision.background import SAMPLES, Background, Difference
from weirwatch_edge.vision.blobs import LEAST_CONTRAST, NOISE_TIMES, Blob, find_blobs, find_pieces
from weirwatch_edge.vision.ghosts import is_ghost, part_ghost
from weirwatch_edge.vision.pieces import Piece
from weirwatch_edge.vision.preprocess import Image, Preprocessed, quantile
from weirwatch_edge.vision.restless import RestlessPlaces
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.tracks import Box

MAX_BLUR: Final = 14.0  # a softer outline is a change of light
STILL_S: Final = 2.5  # after which something that never travelled is background
HOLD_S: Final = 300.0  # the same, for a fish that swam in and holds
SUDDEN_SHARE: Final = 0.35
SUDDEN_LIGHT: Final = 0.3
LEAST_JOLT: Final = 0.025
JOLT_MEMORY: Final = 0.9  # from one frame to the next
SWAMPED_SHARE: Final = 0.6
SWAMPED_S: Final = 30.0
SETTLE_S: Final = 1.0  # before a new background may be given up
PRIMING_S: Final = 1.5  # of frames, from which swaying can be told from passing
FOLLOWED: Final = 0.4  # overlap with a swimmer's last box
_MARGIN: Final = np.ones((7, 7), np.uint8)


class Tracked(NamedTuple):
    """The last boxes of the open tracks, by what is known of each."""

    moved: Sequence[Box]  # it came from somewhere, so it is not learnt as background
    swimming: Sequence[Box]  # it is followed even through weed
    tethered: Sequence[Box]  # it has long gone nowhere, and does not look like a fish


@dataclass
class Found:
    seen: Difference
    blobs: list[Blob]
    weed: list[Piece]
    ghosts: list[Piece]
    changed: float


def _jolt(before: Image, after: Image) -> float:
    """How much the typical part of a thumbnail has changed, beyond what exposure can explain."""
    old, new = (thumb.ravel() - thumb.mean() for thumb in (before, after))
    gain = min(max(float(old @ new) / (float(old @ old) + 1e-6), 0.7), 1.4)
    change = new - gain * old
    return quantile(np.abs(change - quantile(change)))


def _is_cut(jolt: float, lately: float) -> bool:
    """A knock to the camera, or a recorder's splice. A fish that fills the view builds up to it."""
    return jolt > max(LEAST_JOLT, 4 * lately)


def _same_light(looks: Sequence[Preprocessed]) -> list[Preprocessed]:
    """Some of the frames that come before the next sudden change of the whole view."""
    kept, lately = [looks[0]], 0.0
    for look in list(looks)[1 :: 1 + len(looks) // 40]:
        change = np.abs(look.thumb - kept[-1].thumb)
        if look.dark:
            continue
        jolt = _jolt(kept[-1].thumb, look.thumb)
        sudden = quantile(change, 0.4) > 0.15 or _is_cut(jolt, lately)
        if sudden and look.time - kept[0].time > SETTLE_S:
            break
        kept.append(look)
        lately = max(jolt, JOLT_MEMORY * lately)
    return kept


def _sways(piece: Piece, tracked: Tracked) -> bool:
    def among(boxes: Sequence[Box]) -> bool:
        return any(piece.box.share_in(box) > 0.5 for box in boxes)

    return (piece.strand or among(tracked.tethered)) and not among(tracked.swimming)


class Segmenter:
    """Holds for one view and one lighting. `ahead` are frames from the next few seconds."""

    def __init__(
        self,
        ahead: Sequence[Preprocessed],
        watched: Image,
        axis: int,
        settings: ViewSettings,
        restless: RestlessPlaces,
    ) -> None:
        looks = _same_light(ahead)
        self._background, self._restless = Background(looks, watched), restless
        self._watched, self._axis = watched, axis
        self._least_length, self._sensitivity = settings.min_length / 2, settings.sensitivity
        self._held = np.zeros_like(watched)
        self._still = np.zeros(watched.shape, np.float32)
        self._anchor = ahead[0].tone.copy()
        self._time = self._unswamped = self._born = ahead[0].time
        self._changed = self._light = self._last_stir = self._jolt = 0.0
        self._set_thresholds(ahead[0])
        if looks[-1].time - looks[0].time >= PRIMING_S:
            restless.prime([self._strands(look) for look in looks[:: 1 + len(looks) // SAMPLES]])

    def _strands(self, look: Preprocessed) -> tuple[list[Piece], Image]:
        seen, pieces, _ = self._pieces(look)
        return [piece for piece in pieces if piece.strand], seen.size

    def _set_thresholds(self, look: Preprocessed) -> None:
        noise = self._background.noise
        self._threshold = np.maximum(NOISE_TIMES * noise, LEAST_CONTRAST) / self._sensitivity
        size = look.thumb.shape[::-1]
        self._gate = 0.7 * cv2.resize(self._threshold, size, interpolation=cv2.INTER_AREA)
        self._gate[self._watched[2::4, 2::4] == 0] = np.inf
        self._thumb = look.thumb

    def stirred(self, look: Preprocessed) -> bool:
        """The motion gate: whether anything has changed since the last frame that was learnt."""
        change = look.thumb - self._thumb
        change -= quantile(change[::2, ::2])
        return int(np.count_nonzero(np.abs(change) > self._gate)) >= 2

    def repeats(self, look: Preprocessed) -> bool:
        """Whether it is, for all that matters, the last frame that was learnt."""
        return self._stir(look) <= 0.25 * self._last_stir

    def _stir(self, look: Preprocessed) -> float:
        return float(np.maximum(np.abs(look.thumb - self._thumb) - 0.03, 0).sum())

    def _pieces(self, look: Preprocessed) -> tuple[Difference, list[Piece], float]:
        seen = self._background.compare(look, self._held)
        threshold = np.maximum(self._threshold, seen.slack)
        return seen, *find_pieces(seen, threshold, self._axis, self._least_length * look.size[0])

    def find(self, look: Preprocessed, swimming: Sequence[Box]) -> Found:
        """The bodies in a frame. `swimming` is where fish last were."""
        seen, pieces, changed = self._pieces(look)
        least, bodies, weed = self._least_length * look.size[0], [], []
        parted = [part_ghost(piece, seen, self._background.tone) for piece in pieces]
        ghosts = [ghost for _, some in parted for ghost in some]
        for piece in (piece for rest, _ in parted for piece in rest):
            own, swaying = self._restless.sift(piece, seen.size, least / 2)
            if not own and any(piece.box.likeness(box) > FOLLOWED for box in swimming):
                own, swaying = [piece], []
            bodies += own
            weed += swaying
        blobs = find_blobs(seen, bodies, self._axis, least)
        return Found(
            seen, [blob for blob in blobs if not blob.shape.soft(MAX_BLUR)], weed, ghosts, changed
        )

    def outdated(self, found: Found) -> bool:
        """Whether the view has changed too much, or too fast for any fish, to be followed."""
        sudden = found.changed - self._changed > SUDDEN_SHARE
        relit = abs(found.seen.light - self._light) > SUDDEN_LIGHT and found.changed > 0.03
        time, thumb = found.seen.look.time, found.seen.look.thumb
        sudden |= found.changed > 0.1 and _is_cut(_jolt(self._thumb, thumb), self._jolt)
        return time - self._born > SETTLE_S and (
            sudden or relit or time - self._unswamped > SWAMPED_S
        )

    def learn(self, found: Found, tracked: Tracked) -> list[Blob]:
        """Returns the blobs that are no ghosts."""
        look = found.seen.look
        seconds, self._time = min(look.time - self._time, 2.0), look.time
        self._changed, self._light = found.changed, found.seen.light
        if found.changed < SWAMPED_SHARE:
            self._unswamped = look.time
        held, absorbed = np.zeros_like(self._held), np.zeros_like(self._held)
        moved = cv2.absdiff(found.seen.tone, self._anchor) > self._threshold
        np.copyto(self._anchor, found.seen.tone, where=moved)
        self._still = (self._still + seconds) * (self._held & ~moved)
        real = []
        for blob in found.blobs:
            piece = blob.piece
            swam = any(piece.box.share_in(box) > 0.3 for box in tracked.moved)
            still = quantile(self._still[piece.where][piece.pixels.view(bool)])
            if is_ghost(piece, look.tone, self._background.tone):
                found.ghosts.append(piece)
            elif still > (HOLD_S if swam else STILL_S):
                absorbed[piece.where] |= piece.pixels
            else:
                real.append(blob)
                if blob.shape.length > self._least_length * (2 if swam else 4):
                    held |= piece.region
        for piece in found.ghosts:
            absorbed[piece.where] |= piece.pixels
        swaying = [blob.piece for blob in real if _sways(blob.piece, tracked)]
        self._restless.learn(swaying, found.weed, found.seen.size, seconds)
        self._last_stir = self._stir(look)
        self._jolt = max(_jolt(self._thumb, look.thumb), JOLT_MEMORY * self._jolt)
        self._held = cv2.dilate(held, _MARGIN)
        self._background.learn(found.seen, self._held, cv2.dilate(absorbed, _MARGIN), seconds)
        self._set_thresholds(look)
        return real
