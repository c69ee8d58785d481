"""Reads a detector's output, in the layouts that YOLO's exporters write."""

import math
from typing import Final

import numpy as np

from weirwatch.classifier.fusion import Numbers
from weirwatch.classifier.manifests import DetectorManifest

END_TO_END_ROWS: Final = 300  # what YOLOv10, YOLO26 and an export with NMS give by default
_BOX_WIDTH: Final = 6  # corners, score, class
_STRIDES: Final = ((8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32))
_ANCHORS: Final = {"yolov8": 1, "yolov5": 3}  # candidates for each cell of the grids


def _style_by_count(rows: int, size: tuple[int, int]) -> str | None:
    """The raw layout that gives this many candidates for an input of this size, if any does."""
    cells = {sum(math.ceil(size[0] / s) * math.ceil(size[1] / s) for s in one) for one in _STRIDES}
    return next((style for style, each in _ANCHORS.items() if rows / each in cells), None)


def _are_boxes(rows: Numbers) -> bool:
    scores, classes = rows[:, 4], rows[:, 5]
    return bool((classes == classes.round()).all() and (scores <= 1.001).all())


def _finite(rows: Numbers) -> Numbers:
    return np.asarray(rows[np.isfinite(rows).all(axis=1)], float)


def _layout(output: Numbers, manifest: DetectorManifest) -> tuple[str, Numbers]:
    """The layout that the output is in, and a row for each candidate.

    Six numbers a row may be any of the layouts, so the manifest's word is not enough.
    """
    table = output[0] if output.ndim == 3 and len(output) == 1 else output
    if table.ndim != 2:
        raise ValueError("which is no known layout")
    style = "boxes" if manifest.output == "end-to-end" else manifest.output
    if table.shape == (END_TO_END_ROWS, _BOX_WIDTH):
        style = "boxes"
    elif table.shape[1] == _BOX_WIDTH and not _style_by_count(len(table), manifest.size):
        rows = _finite(table)
        if _are_boxes(rows) and (rows[:, :2] <= rows[:, 2:4]).all():
            style = "boxes"
    width = {"yolov8": 4 + manifest.classes, "yolov5": 5 + manifest.classes}.get(style, _BOX_WIDTH)
    ways = (table.T, table) if style == "yolov8" else (table, table.T)
    fitting = [rows for rows in ways if rows.shape[1] == width]
    if not fitting:
        classes = "" if style == "boxes" else f" with classes = {manifest.classes}"
        raise ValueError(f"but {manifest.output}{classes} has {width} numbers for each box")
    rows = _finite(fitting[0])
    if style == "boxes":
        if not _are_boxes(rows):
            raise ValueError("but its rows are not corners, a score up to 1 and a class number")
    elif (other := _style_by_count(len(fitting[0]), manifest.size)) not in (None, style):
        raise ValueError(f'which at this size is not {style}: set output = "{other}"')
    return style, rows


def read_candidates(output: Numbers, manifest: DetectorManifest) -> tuple[Numbers, Numbers]:
    """Each candidate's corners in the network's units, and its score as a fish.

    Raises ValueError for an output in no known layout.
    """
    try:
        style, rows = _layout(output, manifest)
    except ValueError as error:
        raise ValueError(f"its output has the shape {output.shape}, {error}") from None
    if style == "boxes":
        fish = np.isin(rows[:, 5], manifest.keep) if manifest.keep else True
        return rows[:, :4], rows[:, 4] * fish
    scores = rows[:, -manifest.classes :][:, manifest.keep or slice(None)].max(axis=1)
    centres, halves = rows[:, :2], rows[:, 2:4] / 2
    corners = np.hstack([centres - halves, centres + halves])
    return corners, scores * rows[:, 4] if style == "yolov5" else scores
