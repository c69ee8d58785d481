"""Weighs how a track looks against what its outline and its way have shown.

The network misses many blurred fish, so its yes is trusted and its no needs a second sign.
"""

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

from weirwatch_edge.vision.appearance import Appearance
from weirwatch_edge.vision.counting_rule import Crossing
from weirwatch_edge.vision.morphology import FAINT, Morphology, build_of, is_strand, on_rim
from weirwatch_edge.vision.pieces import WIRY
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.track_stitching import at_end
from weirwatch_edge.vision.tracks import Track
from weirwatch_edge.vision.travel import leaps

DIVER: Final = "perhaps an otter or other animal"
UNLIKE: Final = "not like a fish"
PART: Final = "beside a fish"
OUTLINE_FAULTS: Final = ("shadow", "broadside", "round", "debris")  # which a fish's look outweighs
LEAN_BODY: Final = 4.8  # length over depth
SNAKY: Final = 10.0  # length over depth
MOST_OF_THE_WAY: Final = 0.65  # of the picture
DIVER_LENGTH: Final = 0.15  # of the picture's width; of less, the network sees too little
DIVER_NEAR_S: Final = 10.0  # within which its wake and its other passes are doubted too

Looks = Callable[[Track[Shape]], Appearance | None]


class Ruling(NamedTuple):
    doubt: str
    not_fish: bool = False
    looks: Appearance | None = None


class FishOrNot:
    """`axis` is that of travel, and `min_length` the shortest fish, as a share of the width."""

    def __init__(self, axis: int, min_length: float, appearance: Looks) -> None:
        self._axis, self._min_length, self._appearance = axis, min_length, appearance

    def rule(
        self,
        track: Track[Shape],
        crossing: Crossing | None,
        doubt: str,
        others: Sequence[Track[Shape]],
    ) -> Ruling:
        """For a track that crossed or has a `doubt` by its outline. `others` are its neighbours."""
        if (looks := self._appearance(track)) is None:
            return Ruling(doubt)
        build = build_of(track)
        if looks.like_a_fish:
            swam = doubt == "erratic" and self._through(track) and not self._slight(build)
            # The crops of debris that met a fish may show that fish.
            own = doubt != "debris" or len(track.alone) > 0.9 * len(track.sightings)
            return Ruling("" if swam or (own and doubt in OUTLINE_FAULTS) else doubt, False, looks)
        if looks.unlike_a_fish and self._second_sign(track, build, crossing, doubt, looks):
            return Ruling("", True, looks)
        if self._with_diver(track, others):
            return Ruling(DIVER, False, looks)
        down = crossing is not None and crossing.direction == "down"
        strand = is_strand(track, build, self._axis)
        snaky = strand and looks.unlike_a_fish and build.wiry > SNAKY
        odd = looks.nothing_like and (strand or (down and self._slight(build)))
        # Loose weed bunches up, and along the bed too little of it shows to be judged.
        adrift = on_rim(track, self._axis) > 0.5 or build.wiry > LEAN_BODY
        odd |= down and looks.unlike_a_fish and adrift
        return Ruling(doubt or (UNLIKE if snaky or odd else ""), False, looks)

    def _second_sign(
        self,
        track: Track[Shape],
        build: Morphology,
        crossing: Crossing | None,
        doubt: str,
        looks: Appearance,
    ) -> bool:
        strand, slight = is_strand(track, build, self._axis), self._slight(build)
        if crossing is None:
            return slight or leaps(track, self._axis)
        # Nothing drifts upstream, so a solid body that went that way is never dropped.
        down = crossing.direction == "down"
        if doubt:
            return strand or slight or doubt == PART or (down and looks.nothing_like)
        first, last = (track.sightings[at].box.centre[self._axis] for at in (0, -1))
        scrap = looks.nothing_like and abs(last - first) < MOST_OF_THE_WAY
        rider = (
            len(track.alone) < 0.3 * len(track.sightings) and build.length < 2 * self._min_length
        )
        return (strand and down) or (slight and scrap) or rider

    def _with_diver(self, track: Track[Shape], others: Sequence[Track[Shape]]) -> bool:
        """Whether it may be an otter or the like, or came close in time to a plain one."""
        if (own := self._animal(track)) and own.maybe_a_diver:
            return True
        start, end = track.start - DIVER_NEAR_S, track.end + DIVER_NEAR_S
        near = (self._animal(other) for other in others if other.end > start and other.start < end)
        return any(looks and looks.like_a_diver for looks in near)

    def _animal(self, track: Track[Shape]) -> Appearance | None:
        """How it looks, if it is a body that swims and is large and clear enough to name."""
        build = build_of(track)
        stout = build.length > DIVER_LENGTH and build.wiry < 1.25 * WIRY
        clear = build.visibility > FAINT and len(track.alone) > 0.3 * len(track.sightings)
        places = [sighting.box.centre[self._axis] for sighting in track.sightings]
        swam = max(places) - min(places) > 0.25 and not leaps(track, self._axis)
        return self._appearance(track) if stout and clear and swam else None

    def _through(self, track: Track[Shape]) -> bool:
        """Whether it was seen to enter at one end of the picture, and to leave at one."""
        return all(at_end(track.sightings[at].box, self._axis) for at in (0, -1))

    def _slight(self, build: Morphology) -> bool:
        return build.visibility < FAINT or build.length < 2.5 * self._min_length
