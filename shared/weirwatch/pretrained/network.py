"""Runs a pretrained network on onnxruntime.

network = load_network("resnet50")  # or MissingWeightsError, which says what is lacking
seen = network.run(crops)  # RGB bytes, batch x height x width x 3
seen.fish, seen.scores, seen.embeddings
"""

import ctypes
import platform
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.pretrained.catalogue import Weights, weights_named
from weirwatch.pretrained.dinov2 import build_dinov2
from weirwatch.pretrained.efficientnet import build_efficientnet
from weirwatch.pretrained.graph import INPUT, Graph
from weirwatch.pretrained.resnet import build_resnet
from weirwatch.pretrained.torch_file import read_tensors
from weirwatch.pretrained.weights import obtain_weights, weights_folder

Floats = NDArray[np.float32]

# ImageNet's tench to stingray, and barracouta to puffer.
FISH_CLASSES: Final = (*range(7), *range(389, 398))

_IMAGENET: Final = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32) * 255
# How each is built, and the mean and spread of the pixels that it was trained on.
_ARCHITECTURES: Final = {
    "resnet": (build_resnet, _IMAGENET),
    "dinov2": (build_dinov2, _IMAGENET),
    "efficientnet": (build_efficientnet, np.array([127, 128], np.float32)),
}


@dataclass(frozen=True)
class Outputs:
    """What a network makes of a batch of pictures. Every array has a row for each."""

    embeddings: Floats
    logits: Floats  # of ImageNet's 1,000 classes. Only a ResNet has any
    maps: list[Floats]  # early to late, each batch x channels x height x width

    @property
    def scores(self) -> Floats:
        """The probability of each ImageNet class."""
        raised = np.exp(self.logits - self.logits.max(axis=1, keepdims=True))
        return np.asarray(raised / raised.sum(axis=1, keepdims=True), np.float32)

    @property
    def fish(self) -> Floats:
        """The summed probability of ImageNet's fishes."""
        return np.asarray(self.scores[:, FISH_CLASSES].sum(axis=1), np.float32)


class _TensorFile(Mapping[str, NDArray[Any]]):
    """Reads each tensor when it is asked for, so that the whole file is never held twice."""

    def __init__(self, path: Path) -> None:
        from safetensors import safe_open

        self._open = partial(safe_open, path, "numpy")
        with self._open() as file:
            self._names = list(file.keys())

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._names:
            raise KeyError(name)
        with self._open() as file:
            return np.asarray(file.get_tensor(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _return_freed_memory() -> None:
    """glibc would keep the copies that building a session made: 160 MB for ResNet-50."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


class PretrainedNetwork:
    """One session of one thread. Any number of threads may run it at once."""

    def __init__(self, weights: Weights, path: Path) -> None:
        self.name, graph = weights.name, Graph()
        build, (self.mean, self.spread) = _ARCHITECTURES[weights.architecture]
        tensors = read_tensors(path.read_bytes()) if path.suffix == ".pth" else _TensorFile(path)
        self._session = graph.open(build(graph, tensors))
        del graph
        _return_freed_memory()

    def run(self, pictures: NDArray[Any]) -> Outputs:
        """For RGB from 0 to 255, batch x height x width x 3, of any size from 32 pixels a side."""
        values = ((np.asarray(pictures, np.float32) - self.mean) / self.spread).transpose(
            0, 3, 1, 2
        )
        # One at a time is no slower on one thread, and keeps onnxruntime's arena small.
        rows = [self._session.run(None, {INPUT: np.ascontiguousarray(one[None])}) for one in values]
        embeddings, logits, *maps = map(np.concatenate, zip(*rows, strict=True))
        return Outputs(embeddings, logits, maps)


_loaded: dict[tuple[str, Path], PretrainedNetwork] = {}
_loading: Final = threading.Lock()


def load_network(name: str) -> PretrainedNetwork:
    """The network of this name, built once and shared by all who ask.

    Raises MissingWeightsError, quickly enough to be asked again for every fish.
    """
    if (key := (name, weights_folder())) not in _loaded:
        path = obtain_weights(weights := weights_named(name))
        with _loading:
            if key not in _loaded:
                _loaded[key] = PretrainedNetwork(weights, path)
    return _loaded[key]
