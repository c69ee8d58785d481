"""Parts a body from the shadow around it."""

from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.background import Difference
from weirwatch_edge.vision.pieces import Window, outlines
from weirwatch_edge.vision.preprocess import Image, gradient, quantile

EDGE_SHARE: Final = 0.3  # of the crispest edges nearby
SURE_EDGE: Final = 0.025
CORE: Final = 0.55  # of a region's strongest difference
CRISP: Final = 0.33  # the width of a body's outline over its depth; a shadow's is about 0.7
OUTLINED: Final = 0.6  # the share of its outline that must be so
_ROUND: Final = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_CROSS: Final = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def without_shade(seen: Difference, threshold: Image, where: Window, region: Image) -> Image:
    """The solid part of a `region` of changed pixels, given within the window `where`.

    A fish has an outline, and its shadow fades away: what no outline encloses is dropped.
    """
    tone, size, inside = seen.tone[where], seen.size[where], region.view(bool)
    crisp = gradient(tone - cv2.blur(tone, (9, 9)))
    level = min(EDGE_SHARE * quantile(crisp[inside], 0.97), SURE_EDGE)
    # Deep shade brings out noise, and is no sharper for that.
    floor = 0.2 * threshold[where] + 0.02 * np.minimum(size, 0.5)
    sharp = (crisp > np.maximum(level, floor)) & ~seen.see_through[where]
    edges: Image = cv2.morphologyEx(sharp.view(np.uint8), cv2.MORPH_CLOSE, _ROUND)
    # Shade darkens, and changes no colour.
    strongest = quantile(size[inside], 0.95)
    fishy = (size > 0.45 * strongest) & (tone > -0.7 * size) & ~seen.see_through[where]
    walls = cv2.erode(edges, _CROSS) | fishy.view(np.uint8)
    walls |= _dark_bodies(tone, (size > CORE * strongest).view(np.uint8) & region)
    count, rooms = cv2.connectedComponents(1 - (edges | walls), connectivity=4)
    open_air = np.zeros(count, bool)
    open_air[rooms[~inside]] = True
    open_air[0] = False
    solid = cv2.erode((~open_air[rooms]).view(np.uint8), _CROSS) | walls
    return cv2.morphologyEx(solid & region, cv2.MORPH_OPEN, _CROSS)


def _dark_bodies(tone: Image, cores: Image) -> Image:
    """A dark fish only darkens, as shade does, and a near one is out of focus, so its outline has
    gaps. But most of that outline is narrow for so deep a body, and a shadow's never is.
    """
    bodies = np.zeros_like(cores)
    if cv2.countNonZero(cores) < 100:
        return bodies
    steepness = cv2.dilate(gradient(tone), _ROUND)
    for place, pixels in outlines(cores, 16):
        own = np.zeros_like(cores)
        own[place] = pixels
        # Erosion leaves the picture's edge alone, which is no outline.
        rim = (own - cv2.erode(own, _CROSS)).view(bool)
        depth = cv2.countNonZero(pixels) / max(pixels.shape) * 4 / np.pi
        height = quantile(np.abs(tone[own.view(bool)]))
        if rim.any() and np.mean(steepness[rim] * CRISP * depth > height) > OUTLINED:
            bodies |= own
    return bodies
