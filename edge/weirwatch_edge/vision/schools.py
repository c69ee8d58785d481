"""Parts fish that touch: each has a thick core of its own, with a waist between them."""

from math import cos, pi, sin
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.pieces import Piece
from weirwatch_edge.vision.shape import Spread

CORES: Final = (0.25, 0.4, 0.55, 0.75)  # of the greatest depth
SLENDER: Final = 2.3  # length over depth, of a fish that is seen whole
SLENDER_IN_FILE: Final = 2.8  # more than half of any salmon is
SLENDER_CUT: Final = 1.3  # of one that is entering or leaving; more than a tail fin is
FILLED: Final = 0.8  # of its ellipse; what shows of a fish that matches the backboard is ragged
MAX_FISH: Final = 4  # in one silhouette


def parted(body: Piece, least: float, axis: int, most: int = MAX_FISH) -> list[Piece]:
    """The fish in a silhouette. `least` is the shortest body in pixels, `axis` that of travel."""
    if most < 2 or max(body.pixels.shape) < 4 * least:
        return [body]
    for share in CORES:
        cores = (body.inwardness > share * body.inwardness.max()).view(np.uint8)
        count, labels, stats, _ = cv2.connectedComponentsWithStats(cores)
        if count < 3:
            continue
        near, far = (
            cv2.distanceTransform((labels != at).view(np.uint8), cv2.DIST_L2, 3)
            for at in np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:2] + 1
        )
        halves = [body.only(body.pixels & side) for side in (near <= far, near > far)]
        ones, others = (parted(half, least, axis, most // 2) for half in halves)
        narrow = share < 0.5 and (_leaves(*halves) or _leaves(*halves[::-1]))
        if narrow or any(two_fish(one, other, axis) for one in ones for other in others):
            return ones + others
    return [body]


def _leaves(fish: Piece, rest: Piece) -> bool:
    """Whether one is a whole fish, and the rest too large to be its tail: a knot of others."""
    own, other = Spread.of(fish.pixels), Spread.of(rest.pixels)
    whole = own.major > SLENDER_IN_FILE * own.minor and _filled(own) and fish.box.whole
    return whole and other.major > 0.9 * own.major and 1 < rest.area / fish.area < 4


def _filled(spread: Spread) -> bool:
    return spread.area > FILLED * pi / 4 * spread.major * spread.minor


def two_fish(one: Piece, other: Piece, axis: int) -> bool:
    """Whether two pieces are each a fish, abreast or nose to tail, and not the parts of one."""
    large, small = sorted((one, other), key=lambda piece: -piece.area)
    big, lesser = Spread.of(large.pixels), Spread.of(small.pixels)
    dx: float = lesser.x + small.where[1].start - big.x - large.where[1].start
    dy: float = lesser.y + small.where[0].start - big.y - large.where[0].start
    abreast = abs(dy * cos(big.angle) - dx * sin(big.angle)) > 0.5 * big.minor
    alongside = abs(dx * cos(big.angle) + dy * sin(big.angle)) < 0.3 * (big.major + lesser.major)
    whole = SLENDER if abreast and alongside else SLENDER_IN_FILE
    cut = small.box[axis] == 0 or small.box[axis + 2] == 1
    if big.major < whole * big.minor or abs(sin(big.angle - lesser.angle)) > 0.4:
        return False
    if not (_filled(big) and _filled(lesser)):
        return False
    if cut:
        deep = small.depth > 0.6 * large.depth
        return deep and lesser.major > SLENDER_CUT * lesser.minor and small.area > 0.2 * large.area
    return lesser.major > whole * lesser.minor and small.area > 0.25 * large.area
