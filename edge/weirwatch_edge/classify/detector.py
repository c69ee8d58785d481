"""A site's own YOLO-style ONNX detector, in place of background subtraction."""

from pathlib import Path
from typing import Final

import cv2
import numpy as np

from weirwatch.classifier.manifests import DetectorManifest, read_manifest
from weirwatch.classifier.network import PADDING, Network, read_network
from weirwatch.errors import InputError
from weirwatch_edge.classify.detector_output import read_candidates
from weirwatch_edge.vision.frame import Pixels
from weirwatch_edge.vision.tracks import Box, Detection

MAX_CANDIDATES: Final = 300


class NetworkDetector:
    def __init__(self, manifest: DetectorManifest, graph: bytes) -> None:
        self._manifest, self._network = manifest, Network(manifest, graph)
        self.detect(np.zeros((*manifest.size[::-1], 3), np.uint8))

    def detect(self, picture: Pixels) -> list[Detection[float]]:
        manifest, shape = self._manifest, np.array(picture.shape[1::-1])
        size = np.array(manifest.size)
        width, height = inner = np.maximum(1, np.round(shape * min(size / shape))).astype(int)
        left, top = margin = (size - inner) // 2
        canvas = np.full((size[1], size[0], 3), PADDING, np.uint8)
        canvas[top : top + height, left : left + width] = cv2.resize(picture, (width, height))
        output = np.asarray(self._network.run(canvas[..., ::-1])[0])
        try:
            corners, scores = read_candidates(output, manifest)
        except ValueError as error:
            raise self._network.fault(str(error)) from None
        if manifest.box_units == "shares":
            corners = corners * np.tile(size, 2)
        shares = ((corners - np.tile(margin, 2)) / np.tile(inner, 2)).clip(0, 1)
        found: list[Detection[float]] = []
        # One fish may be offered as two species, so overlaps are suppressed across classes.
        for at in np.argsort(-scores)[:MAX_CANDIDATES]:
            if scores[at] < manifest.min_score:
                break
            box = Box(*shares[at].tolist())
            apart = all(box.likeness(other.box) <= manifest.max_overlap for other in found)
            if apart and min(box.width, box.height) > 0:
                found.append(Detection(box, min(1.0, float(scores[at]))))
        return found


def load_detector(manifest: Path) -> NetworkDetector:
    described = read_manifest(manifest)
    if not isinstance(described, DetectorManifest):
        raise InputError(f'{manifest}: a detector\'s manifest has kind = "detector"')
    return NetworkDetector(described, read_network(described, manifest))
