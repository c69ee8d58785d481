"""Classifies passages after they are committed, so that counting never waits for a model."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Final

from weirwatch.classifier.examples import NO_NETWORK, UNTRAINED
from weirwatch.errors import WeirwatchError
from weirwatch.pretrained.catalogue import CATALOGUE
from weirwatch.wire import Judgement, Passage
from weirwatch_edge.station import AGENT, Station

if TYPE_CHECKING:
    from weirwatch_edge.classify.passages import PassageClassifier

log = logging.getLogger(__name__)

POLL_S: Final = 1.0
# Each holds a checksum: of the model that the server names, and of the last one that loaded.
NAMED_MODEL: Final = "model"
GOOD_MODEL: Final = "good_model"
FISH_MODEL: Final = "fish_model"  # the checksum of the model of fish or not that the server names


def model_path(station: Station, sha256: str) -> Path:
    return station.folder / "models" / f"{sha256}.model"


class Inference:
    def __init__(
        self, station: Station, own_model: Path | None = None, *, camera: bool = True
    ) -> None:
        self._station, self._own_model = station, own_model
        self._camera = camera
        self._classifier: PassageClassifier | None = None
        self._tried: str | None = None
        self._fish_tried: str | None = None
        self.fish_model_name: str | None = None

    @property
    def model_name(self) -> str | None:
        return self._classifier.name[:200] if self._classifier else None

    @property
    def lacks(self) -> str | None:
        """The network whose weights the model needs, and the station does not have."""
        return self._classifier.lacks if self._classifier else None

    def _weights_arrived(self) -> bool:
        if not self.lacks:
            return False
        from weirwatch.pretrained.weights import find_weights

        return find_weights(CATALOGUE[self.lacks]) is not None

    def run(self) -> None:
        while not self._station.stop.is_set():
            named = self._station.outbox.recall(AGENT, NAMED_MODEL)
            if self._classifier is None or named != self._tried or self._weights_arrived():
                self._classifier, self._tried = self._load(named), named
            if (fish := self._station.outbox.recall(AGENT, FISH_MODEL)) != self._fish_tried:
                self._fish_tried = fish
                self._switch_fish_model(fish)
            if not self._classify_next(self._classifier):
                self._station.stop.wait(POLL_S)

    def _switch_fish_model(self, sha256: str | None) -> None:
        """One that does not load gives way to the stock network."""
        from weirwatch.classifier.fish_model import STOCK, FishModel, use_fish_model
        from weirwatch.classifier.model_file import load_model

        model: object = None
        try:
            model = load_model(model_path(self._station, sha256)).classifier if sha256 else None
        except (WeirwatchError, OSError) as error:
            self._station.notice(f"A model of fish or not is not used: {error}")
        use_fish_model(model if isinstance(model, FishModel) else STOCK)
        self.fish_model_name = model.name if isinstance(model, FishModel) else None

    def _load(self, named: str | None) -> "PassageClassifier":
        """A model that does not load gives way to the last one that did."""
        from weirwatch_edge.classify.passages import load_classifier

        station = self._station
        good = station.outbox.recall(AGENT, GOOD_MODEL) if named else None
        choices = {sha256: model_path(station, sha256) for sha256 in (named, good) if sha256}
        for sha256, path in [*choices.items(), (None, self._own_model)]:
            try:
                classifier = load_classifier(path, station.zone, camera=self._camera)
            except Exception as error:
                station.notice(f"A classifier could not be loaded, and is not used: {error}")
            else:
                if classifier.warning:
                    station.notice(f"{classifier.warning}.")
                station.commit(state={GOOD_MODEL: sha256})
                return classifier
        return load_classifier(None, station.zone)

    def _classify_next(self, classifier: "PassageClassifier") -> bool:
        outbox, clips = self._station.outbox, self._station.clips
        rows = outbox.query("SELECT id, clip_id, body FROM unjudged ORDER BY rowid LIMIT 1")
        if not rows:
            return False
        name, clip_id, body = rows[0]
        judgement: Judgement | None = None
        try:
            judgement = classifier.classify(
                Passage.model_validate_json(body), clips.folder / clip_id
            )
        except Exception:
            log.exception("passage %s could not be classified", name)
        with outbox.transaction() as db:
            db.execute("DELETE FROM unjudged WHERE id = ?", [name])
            if judgement:
                outbox.commit([judgement])
                # Without a model or its network every guess is flagged, which sets no clip apart.
                if set(judgement.flags) - {UNTRAINED, NO_NETWORK}:
                    clips.flag(clip_id)
        return True
