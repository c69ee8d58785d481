"""DINOv2-small (Oquab et al. 2024) as an ONNX graph, from weights in transformers' layout."""

import math
from typing import Final

import numpy as np

from weirwatch.pretrained.graph import INPUT, Graph, Tensors

PATCH: Final = 14
_WIDTH: Final = 384
_HEADS: Final = 6
_LAYERS: Final = 12
_GRID: Final = 37  # patches a side, for which the positions were trained
_NORM_EPSILON: Final = 1e-6
_TAP_EVERY: Final = 3


def build_dinov2(graph: Graph, tensors: Tensors) -> list[str]:
    """Gives the names of the embedding, of empty logits, and of every third layer's patch maps."""
    add = graph.add

    def linear(source: str, name: str) -> str:
        return add(
            "Add", add("MatMul", source, tensors[f"{name}.weight"].T), tensors[f"{name}.bias"]
        )

    def normalise(source: str, name: str) -> str:
        scale, bias = tensors[f"{name}.weight"], tensors[f"{name}.bias"]
        return add("LayerNormalization", source, scale, bias, epsilon=_NORM_EPSILON)

    def attend(source: str, name: str) -> str:
        def heads(part: str, *order: int) -> str:
            split = add("Reshape", linear(source, f"{name}.attention.{part}"), [0, 0, _HEADS, -1])
            return add("Transpose", split, perm=order)

        match = add("MatMul", heads("query", 0, 2, 1, 3), heads("key", 0, 2, 3, 1))
        shares = add("Softmax", add("Mul", match, (_WIDTH / _HEADS) ** -0.5))
        mixed = add("MatMul", shares, heads("value", 0, 2, 1, 3))
        joined = add("Reshape", add("Transpose", mixed, perm=(0, 2, 1, 3)), [0, 0, -1])
        return linear(joined, f"{name}.output.dense")

    def feed_forward(source: str, name: str) -> str:
        wide = linear(source, f"{name}.fc1")
        gate = add("Add", add("Erf", add("Div", wide, math.sqrt(2))), 1.0)
        return linear(add("Mul", add("Mul", wide, gate), 0.5), f"{name}.fc2")

    name = "embeddings.patch_embeddings.projection"
    kernel, bias = tensors[f"{name}.weight"], tensors[f"{name}.bias"]
    patches = add("Conv", INPUT, kernel, bias, strides=[PATCH, PATCH])
    shape = add("Shape", patches)
    positions = tensors["embeddings.position_embeddings"][0]
    trained = positions[1:].T.reshape(1, _WIDTH, _GRID, _GRID)
    size = add("Concat", [1], add("Slice", shape, [1], [4]), axis=0)
    placed = add("Add", patches, add("Resize", trained, "", "", size, mode="cubic"))
    tokens = add("Transpose", add("Reshape", placed, [0, 0, -1]), perm=(0, 2, 1))
    batch = add("Concat", add("Slice", shape, [0], [1]), [1, 1], axis=0)
    summary = add("Expand", tensors["embeddings.cls_token"] + positions[0], batch)
    flow = add("Concat", summary, tokens, axis=1)
    maps = []
    for number in range(_LAYERS):
        name = f"encoder.layer.{number}"
        for half, step, part in ((1, attend, "attention"), (2, feed_forward, "mlp")):
            change = step(normalise(flow, f"{name}.norm{half}"), f"{name}.{part}")
            flow = add(
                "Add", flow, add("Mul", change, tensors[f"{name}.layer_scale{half}.lambda1"])
            )
        if (number + 1) % _TAP_EVERY == 0:
            normal = normalise(flow, "layernorm")
            cells = add("Slice", normal, [1], [np.iinfo(np.int32).max], [1])
            maps.append(add("Reshape", add("Transpose", cells, perm=(0, 2, 1)), shape))
    embedding = add("Gather", normal, 0, axis=1)
    return [embedding, add("Slice", embedding, [0], [0], [1]), *maps]
