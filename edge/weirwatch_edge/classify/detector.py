"""A site's own YOLO-style ONNX detector, in place of background subtraction."""

from pathlib import Path
from typing import Final

import cv2
import numpy as np

from weirwatch.classifier.fusion import Numbers
from weirwatch.classifier.manifests import DetectorManifest, read_manifest
from weirwatch.classifier.network import PADDING, Network, read_network
from weirwatch.errors import InputError
from weirwatch_edge.vision.frame import Pixels
from weirwatch_edge.vision.tracks import Box, Detection

MAX_CANDIDATES: Final = 300


class NetworkDetector:
    def __init__(self, manifest: DetectorManifest, graph: bytes) -> None:
        self._manifest, self._network = manifest, Network(manifest, graph)
        self.detect(np.zeros((*manifest.size[::-1], 3), np.uint8))

    def _rows(self, output: Numbers) -> Numbers:
        """A row for each candidate, whichever way round the network gives them."""
        style, classes = self._manifest.output, self._manifest.classes
        width = {"yolov8": 4 + classes, "yolov5": 5 + classes, "boxes": 6}[style]
        table = output[0] if output.ndim == 3 else output
        for rows in (table.T, table) if style == "yolov8" else (table, table.T):
            if rows.ndim == 2 and rows.shape[1] == width:
                return np.asarray(rows[np.isfinite(rows).all(axis=1)], float)
        raise self._network.fault(
            f"its output has the shape {output.shape}, but {style} with classes = {classes} "
            f"has {width} numbers for each box"
        )

    def _candidates(self, rows: Numbers) -> tuple[Numbers, Numbers]:
        """Corners in the network's units, and scores."""
        manifest = self._manifest
        if manifest.output == "boxes":
            fish = np.isin(rows[:, 5], manifest.keep) if manifest.keep else True
            return rows[:, :4], rows[:, 4] * fish
        scores = rows[:, -manifest.classes :][:, manifest.keep or slice(None)].max(axis=1)
        centres, halves = rows[:, :2], rows[:, 2:4] / 2
        corners = np.hstack([centres - halves, centres + halves])
        return corners, scores * rows[:, 4] if manifest.output == "yolov5" else scores

    def detect(self, picture: Pixels) -> list[Detection[float]]:
        manifest, shape = self._manifest, np.array(picture.shape[1::-1])
        size = np.array(manifest.size)
        width, height = inner = np.maximum(1, np.round(shape * min(size / shape))).astype(int)
        left, top = margin = (size - inner) // 2
        canvas = np.full((size[1], size[0], 3), PADDING, np.uint8)
        canvas[top : top + height, left : left + width] = cv2.resize(picture, (width, height))
        corners, scores = self._candidates(self._rows(self._network.run(canvas[..., ::-1])[0]))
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
