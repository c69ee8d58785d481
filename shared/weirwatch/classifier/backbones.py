"""The frozen part of a classifier, which turns a view of a fish into a row of features.

A model file names its backbone. What a name computes must never change: give a change a new name.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from weirwatch.classifier.pictures import Floats
from weirwatch.pretrained.catalogue import DEFAULT_NETWORK, NETWORK_OF_0_1, weights_named
from weirwatch.pretrained.network import load_network
from weirwatch.pretrained.weights import MissingWeightsError

# Which of the network's maps, and how its cells are pooled.
Pools = Sequence[tuple[int, Callable[..., Any]]]

_ORIENTATIONS: Final = 8
_CELL: Final = 8  # pixels a side, of a view at half its size
_BODY_EDGES: Final = _ORIENTATIONS * 14 * 7
_BACK_EDGES: Final = _ORIENTATIONS * 8 * 5
_EDGE_WEIGHT: Final = 0.28  # gives them half the spread of the network's features, on real fish


def _edges(views: Floats) -> Floats:
    """The mean strength of edges at each orientation, in cells (Dalal and Triggs 2005)."""
    count, height, width, _ = views.shape
    grey = views.reshape(count, height // 2, 2, width // 2, 2 * 3).mean(axis=(2, 4))
    down, across = np.gradient(grey, axis=(1, 2))
    angles = np.arange(_ORIENTATIONS)[:, None, None] * np.pi / _ORIENTATIONS
    nearness = np.cos(np.arctan2(down, across)[:, None] - angles) ** 16
    edges = np.hypot(down, across)[:, None] * nearness
    cells = edges.reshape(count, _ORIENTATIONS, -1, _CELL, width // 2 // _CELL, _CELL)
    return np.asarray(cells.mean(axis=(0, 3, 5)).ravel(), np.float32)


def _joined(parts: Sequence[Floats]) -> Floats:
    # The root keeps a few loud channels from drowning the rest.
    roots = [np.sign(values) * np.sqrt(np.abs(values)) for values in parts]
    joined = np.concatenate([root / (np.linalg.norm(root) + 1e-9) for root in roots])
    return np.asarray(joined / np.sqrt(len(roots)), np.float32)


def pooled(maps: Sequence[Floats], pools: Pools) -> Floats:
    """One row of length 1 from a network's maps, averaged over the pictures of the batch."""
    return _joined([pool(maps[tap], axis=(2, 3)).mean(axis=0) for tap, pool in pools])


def _darker_than_the_water(view: Floats) -> Floats:
    """One fish is dark against a lit board, and bright under a lamp at night."""
    grey = view.mean(axis=2)
    return -view if (grey * np.abs(grey)).sum() > 0 else view


@dataclass(frozen=True)
class Backbone:
    name: str
    network: str | None  # in the catalogue of pretrained networks. None needs no weights
    body_width: int
    back_width: int
    # Spots and fin edges show in the middle layers, which the last has learnt to ignore.
    body_pools: Pools = ((2, np.mean), (2, np.max))
    back_pools: Pools = ((1, np.mean), (1, np.max), (2, np.mean), (2, np.max))
    shape: bool = True  # whether a body is made dark, and its edges are added

    def lacks(self) -> str:
        """Why it cannot run on this computer, or nothing. It fetches weights where it may."""
        try:
            if self.network:
                load_network(self.network)
        except MissingWeightsError as error:
            return str(error)
        return ""

    def body(self, view: Floats) -> Floats:
        """The same for a fish and its mirror image, since a fish may drift down tail first."""
        view = _darker_than_the_water(view) if self.shape else view
        row = self._pooled(views := np.array([view, view[:, ::-1]]), self.body_pools)
        if not (self.shape and self.network):
            return row
        # Pooling forgets where things are, and the outline is much of what tells a species.
        return np.append(row, _EDGE_WEIGHT * _joined([_edges(views)]))

    def back(self, view: Floats) -> Floats:
        return self._pooled(view[None], self.back_pools)

    def _pooled(self, views: Floats, pools: Pools) -> Floats:
        if self.network is None:
            return _joined([_edges(views)])
        return pooled(load_network(self.network).run(views * 128 + 127).maps, pools)


EDGES: Final = Backbone("edges/1", None, _BODY_EDGES, _BACK_EDGES)
BACKBONES: Final = {
    backbone.name: backbone
    for backbone in (
        Backbone("resnet50/1", "resnet50", 2048 + _BODY_EDGES, 3072),
        Backbone("resnet18/1", "resnet18", 512 + _BODY_EDGES, 768),
        Backbone("dinov2-small/1", "dinov2-small", 768 + _BODY_EDGES, 1536),
        Backbone(
            "efficientnet-lite0/1",
            NETWORK_OF_0_1,
            2192,
            1824,
            body_pools=((0, np.mean), (1, np.mean), (2, np.mean)),
            back_pools=((0, np.mean), (0, np.max), (1, np.mean), (1, np.max)),
            shape=False,
        ),
        EDGES,
    )
}


def backbone_on(network: str = DEFAULT_NETWORK) -> Backbone:
    """The backbone on a pretrained network. Raises InputError for an unknown name."""
    name = weights_named(network).name
    return next(one for one in BACKBONES.values() if one.network == name)


def training_backbone() -> tuple[Backbone, str]:
    """The best that this computer can train on, and a warning if that is not the default."""
    if lacking := backbone_on().lacks():
        return EDGES, f"Pictures are told apart by their edges alone, which is worse: {lacking}."
    return backbone_on(), ""
