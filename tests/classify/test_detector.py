import numpy as np
import pytest

from tests.classify.fish import network, write_manifest
from weirwatch.errors import InputError
from weirwatch_edge.classify.detector import load_detector

# A fish, the same fish again, an otter and a faint fish: centre, size, and the classes' scores.
CANDIDATES = np.array(
    [
        [32, 32, 32, 8, 0.9, 0],
        [33, 32, 32, 8, 0.8, 0],
        [9, 20, 8, 8, 0, 0.9],
        [50, 40, 8, 4, 0.1, 0],
    ]
)
CORNERS = np.hstack([CANDIDATES[:, :2] + side * CANDIDATES[:, 2:4] / 2 for side in (-1, 1)])
OUTPUTS = {
    "yolov8": CANDIDATES.T,
    "yolov5": np.insert(CANDIDATES, 4, 1, axis=1),
    "boxes": np.column_stack([CORNERS, CANDIDATES[:, 4:].max(1), CANDIDATES[:, 4:].argmax(1)]),
}


def detector(folder, style, found=None, **changes):
    found = OUTPUTS[style][None] if found is None else found
    nodes = [("Identity", ["found"], "y", {})]
    network(folder / "net.onnx", [1, 3, 64, 64], nodes, ["y"], found=found)
    manifest = {"kind": "detector", "name": "ours", "file": "net.onnx", "size": [64, 64]}
    manifest |= {"output": style, "classes": 2, "keep": [0]}
    return load_detector(write_manifest(folder, manifest | changes))


@pytest.mark.parametrize("style", OUTPUTS)
def test_a_detector_gives_one_box_a_fish_in_shares_of_the_picture(tmp_path, style):
    (fish,) = detector(tmp_path, style).detect(np.zeros((100, 200, 3), np.uint8))
    assert fish.box == pytest.approx((0.25, 0.375, 0.75, 0.625))
    assert fish.note == pytest.approx(0.9)


def test_a_detector_with_the_wrong_number_of_classes_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"shape \(1, 6, 4\)"):
        detector(tmp_path, "yolov8", classes=5)


def padded(rows, count):
    return np.pad(rows, ((0, count - len(rows)), (0, 0)))[None]


@pytest.mark.parametrize("count", [300, 100])
@pytest.mark.parametrize(
    ("style", "classes"), [("end-to-end", 2), ("yolov8", 2), ("yolov8", 80), ("yolov5", 1)]
)
def test_the_end_to_end_layout_is_read_whatever_the_manifest_calls_it(
    tmp_path, style, classes, count
):
    read = detector(tmp_path, style, padded(OUTPUTS["boxes"], count), classes=classes)
    (fish,) = read.detect(np.zeros((100, 200, 3), np.uint8))
    assert fish.box == pytest.approx((0.25, 0.375, 0.75, 0.625))
    assert fish.note == pytest.approx(0.9)


def test_a_raw_output_of_six_numbers_a_row_is_not_taken_for_end_to_end(tmp_path):
    found = padded(np.array([[16, 24, 32, 24, 0.9, 1]]), 3 * 84)
    (fish,) = detector(tmp_path, "yolov5", found, classes=1).detect(np.zeros((64, 64, 3), np.uint8))
    assert fish.box == pytest.approx((0, 12 / 64, 0.5, 36 / 64))


@pytest.mark.parametrize(
    ("style", "found", "message"),
    [
        ("yolov8", np.zeros((1, 3, 8, 8, 6)), "no known layout"),
        ("yolov8", np.zeros((2, 6, 84)), "no known layout"),
        ("yolov8", np.zeros(6), "no known layout"),
        ("end-to-end", np.zeros((1, 300, 7)), "6 numbers for each box"),
        ("end-to-end", np.zeros((1, 300, 38)), "6 numbers for each box"),
        ("yolov8", padded(OUTPUTS["boxes"][:, [4, 5, 0, 1, 2, 3]], 300), "not corners"),
        ("boxes", padded(CANDIDATES[:, [0, 1, 2, 3, 4, 4]], 252), "not corners"),
        ("yolov8", padded(CANDIDATES, 3 * 84), 'set output = "yolov5"'),
    ],
)
def test_an_unknown_layout_is_refused(tmp_path, style, found, message):
    with pytest.raises(InputError, match=message):
        detector(tmp_path, style, found)
