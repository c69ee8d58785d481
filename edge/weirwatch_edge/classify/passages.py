"""Classifies a station's passages from the crops in their clips."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from weirwatch.classifier.examples import Classifier, Sighting
from weirwatch.classifier.passages import crops_of, traits_of
from weirwatch.classifier.rules import Rules
from weirwatch.wire import Judgement, Passage, derive_id


@dataclass(frozen=True)
class PassageClassifier:
    classifier: Classifier
    zone: tzinfo = UTC
    lacks: str | None = None  # the network whose weights its model needs, and does not have
    warning: str = ""

    @property
    def name(self) -> str:
        return self.classifier.name

    def classify(self, passage: Passage, clip_folder: Path | None) -> Judgement | None:
        """None for a sonar's passage, unless the model was made for fish without pictures."""
        classifier, sonar = self.classifier, passage.range_m is not None
        if sonar and (classifier.needs_pictures or self.lacks or isinstance(classifier, Rules)):
            return None
        crops = crops_of(clip_folder, passage.id) if clip_folder else ()
        if classifier.needs_pictures and not crops:
            classifier = Rules()
        prediction = classifier.classify(Sighting(traits_of(passage, self.zone), crops))
        return Judgement(
            id=derive_id(passage.id, "judgement", classifier.name),
            device=passage.device,
            passage_id=passage.id,
            time=max(datetime.now(UTC), passage.time),
            model=classifier.name,
            **prediction.fields(),
        )


def load_classifier(
    model: Path | None, zone: tzinfo = UTC, *, camera: bool = True
) -> PassageClassifier:
    """With no model, the day-one rules, which load no NumPy. Raises InputError for a bad file.

    A model of fish or not is put to use for the counting, and leaves species to the rules.
    With no `camera`, no network is loaded or fetched.
    """
    if model is None:
        return PassageClassifier(Rules(), zone)
    from weirwatch.classifier.fish_model import FishModel, use_fish_model
    from weirwatch.classifier.model_file import load_model
    from weirwatch.classifier.trained_model import backbone_of, runnable

    whole = load_model(model).classifier
    if isinstance(whole, FishModel):
        use_fish_model(whole)
        return PassageClassifier(Rules(), zone)
    if not camera:
        return PassageClassifier(whole, zone)
    (classifier, warning), backbone = runnable(whole), backbone_of(whole)
    return PassageClassifier(
        classifier, zone, backbone.network if backbone and warning else None, warning
    )
