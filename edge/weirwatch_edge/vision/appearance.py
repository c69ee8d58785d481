"""Judges a track by how its best crops look to a pretrained network."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean
from typing import Final, Protocol
from weakref import WeakKeyDictionary

from weirwatch.classifier.fish_model import crop_row, fish_model_in_use, track_odds
from weirwatch.classifier.fish_views import diver_odds, fish_view
from weirwatch.pretrained.catalogue import DEFAULT_NETWORK
from weirwatch.pretrained.network import load_network
from weirwatch.pretrained.weights import MissingWeightsError
from weirwatch_edge.vision.clip_files import Cutout
from weirwatch_edge.vision.frame import Pixels

SURE: Final = 4.0  # log odds in one crop, after which no more are looked at
LIKE: Final = 0.5
UNLIKE: Final = -1.0
NOTHING_LIKE: Final = -3.0
MAYBE_DIVER: Final = 0.0
DIVER: Final = 1.5
CROPS_A_SECOND: Final = 2.0  # of video, in the long run; a storm of leaves must not stall a station
BURST: Final = 120.0


@dataclass(frozen=True)
class Appearance:
    """Log odds, of one crop or of a track. 0 is even, and 3 is twenty to one."""

    fish: float  # against any other animal
    diver: float  # of an otter, mink, beaver, seal or duck, against a fish

    @property
    def like_a_fish(self) -> bool:
        return self.fish >= LIKE

    @property
    def unlike_a_fish(self) -> bool:
        """True of weed, and also of some blurred fish, so it never decides alone."""
        return self.fish < UNLIKE

    @property
    def nothing_like(self) -> bool:
        return self.fish < NOTHING_LIKE

    @property
    def maybe_a_diver(self) -> bool:
        return self.unlike_a_fish and self.diver > MAYBE_DIVER

    @property
    def like_a_diver(self) -> bool:
        return self.unlike_a_fish and self.diver > DIVER


class FishScorer(Protocol):
    def score(self, crop: Pixels) -> Appearance:
        """For one BGR crop. Raises MissingWeightsError."""


class NetworkScorer:
    """Weighs ImageNet's fishes against its other animals, corrected by the site's model if any."""

    def score(self, crop: Pixels) -> Appearance:
        seen = load_network(DEFAULT_NETWORK).run(fish_view(crop[..., ::-1])[None])
        return Appearance(fish_model_in_use().odds(crop_row(seen)), diver_odds(seen.logits[0]))


def prepare_network() -> None:
    """Build the network before a camera's frames fill memory, since building it needs the most."""
    with suppress(MissingWeightsError):  # the counter tells of that, once it matters
        load_network(DEFAULT_NETWORK)


class AppearanceJudge:
    """Scores each crop at most once, and only as many as the verdict needs."""

    def __init__(self, scorer: FishScorer | None = None) -> None:
        self._scorer = scorer or NetworkScorer()
        self._scores = WeakKeyDictionary[Cutout, Appearance]()
        self._allowance, self._time = BURST, 0.0
        self.lacking = ""  # why tracks could not be judged, if they could not

    def of(self, cutouts: Sequence[Cutout], time: float) -> Appearance | None:
        """From a track's crops, the best first, at a time in seconds. None if it cannot be told."""
        self._allowance = min(self._allowance + max(time - self._time, 0) * CROPS_A_SECOND, BURST)
        self._time, scores = time, list[Appearance]()
        for cutout in cutouts:
            if (score := self._score(cutout)) is None:
                return None
            if score.fish >= SURE:
                return score
            scores.append(score)
        if not scores:
            return None
        odds = track_odds([score.fish for score in scores])
        return Appearance(odds, fmean(score.diver for score in scores))

    def _score(self, cutout: Cutout) -> Appearance | None:
        if cutout not in self._scores and self._allowance >= 1:
            try:
                self._scores[cutout] = self._scorer.score(cutout.pixels)
            except MissingWeightsError as error:
                self.lacking = str(error)
            else:
                self._allowance, self.lacking = self._allowance - 1, ""
        return self._scores.get(cutout)
