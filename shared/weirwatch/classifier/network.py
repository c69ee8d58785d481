"""Runs a site's own ONNX network, as its manifest describes it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from weirwatch.classifier.examples import (
    DOUBTFUL,
    SURE_OF_ADIPOSE,
    Prediction,
    Sighting,
    prediction_of,
)
from weirwatch.classifier.features import BODY_CROPS, turned
from weirwatch.classifier.fusion import Numbers, softmax
from weirwatch.classifier.manifests import ClassifierManifest, NetworkManifest
from weirwatch.domain import UNIDENTIFIED
from weirwatch.errors import InputError
from weirwatch.pretrained.graph import open_session

MAX_NETWORK_BYTES: Final = 500_000_000
PADDING: Final = (114, 114, 114)

_INPUT_TYPES: Final = {"tensor(float16)": np.float16, "tensor(uint8)": np.uint8}


def read_network(manifest: NetworkManifest, manifest_path: Path) -> bytes:
    path = manifest_path.parent / manifest.file
    if not path.is_file():
        raise InputError(f"{manifest_path}: file: there is no {path}")
    if path.stat().st_size > MAX_NETWORK_BYTES:
        raise InputError(f"{path}: a network may be at most {MAX_NETWORK_BYTES // 10**6} MB")
    return path.read_bytes()


class Network:
    def __init__(self, manifest: NetworkManifest, graph: bytes) -> None:
        self._manifest = manifest
        try:
            self._session = open_session(graph)
            (self._input,) = self._session.get_inputs()
        except Exception as error:  # onnxruntime's errors share no other base
            raise self.fault(f"it is not one ONNX file with one input: {error}") from None

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self._manifest.file}: {' '.join(cause.split())[:400]}")

    def run(self, rgb: NDArray[np.uint8]) -> list[NDArray[Any]]:
        """The outputs for one picture, which is already of the manifest's size."""
        manifest = self._manifest
        pixels = rgb[..., ::-1] if manifest.channels == "bgr" else rgb
        mean, std = np.array([manifest.mean, manifest.std], np.float32)
        values = (pixels * np.float32(manifest.scale) - mean) / std
        batch = (values.transpose(2, 0, 1) if manifest.layout == "nchw" else values)[None]
        kind = _INPUT_TYPES.get(self._input.type, np.float32)
        try:
            return list(self._session.run(None, {self._input.name: batch.astype(kind, order="C")}))
        except Exception as error:
            raise self.fault(f"check size and layout in the manifest: {error}") from None


class NetworkClassifier:
    needs_pictures = True

    def __init__(self, manifest: ClassifierManifest, graph: bytes) -> None:
        self.name, self._manifest = manifest.name, manifest
        self._network = Network(manifest, graph)
        self._chances([Image.new("RGB", manifest.size, PADDING)])

    def _fitted(self, picture: Image.Image) -> NDArray[np.uint8]:
        manifest, smooth = self._manifest, Image.Resampling.BILINEAR
        picture = ImageOps.mirror(picture) if manifest.facing == "left" else picture
        if manifest.fit == "pad":
            return np.asarray(ImageOps.pad(picture, manifest.size, smooth, PADDING))
        return np.asarray(picture.resize(manifest.size, smooth))

    def _logits(self, outputs: list[NDArray[Any]], number: int, labels: int) -> Numbers:
        values = np.ravel(outputs[number] if number < len(outputs) else []).astype(float)
        if len(values) != labels or not np.isfinite(values).all():
            raise self._network.fault(
                f"output {number + 1} has {np.isfinite(values).sum()} numbers for {labels} labels"
            )
        if self._manifest.output == "logits":
            return values
        if values.min() < 0 or values.max() > 1.001:
            raise self._network.fault('these are no probabilities: set output = "logits"')
        return np.asarray(np.log(values + 1e-9), float)

    def _chances(self, pictures: list[Image.Image]) -> list[dict[str, float]]:
        """For species, and then for adipose. Outputs that share a label add up."""
        outputs = [self._network.run(self._fitted(picture)) for picture in pictures]
        found = []
        heads: list[Sequence[str]] = [self._manifest.labels, self._manifest.adipose]
        for number, labels in enumerate(heads):
            chances: dict[str, float] = dict.fromkeys(labels, 0.0)
            if labels:
                logits = np.mean([self._logits(one, number, len(labels)) for one in outputs], 0)
                for label, p in zip(
                    labels, softmax(logits / self._manifest.temperature), strict=True
                ):
                    chances[label] = min(1.0, chances[label] + float(p))
            found.append(chances)
        return found

    def classify(self, sighting: Sighting) -> Prediction:
        species, fin = self._chances([turned(crop) for crop in sighting.crops[:BODY_CROPS]])
        prediction = prediction_of(species)
        if prediction.guess == UNIDENTIFIED:
            prediction = replace(prediction, flags=[DOUBTFUL])
        for state in ("present", "clipped"):
            if fin.get(state, 0) >= SURE_OF_ADIPOSE:
                return replace(prediction, adipose=state, adipose_confidence=fin[state])
        return prediction
