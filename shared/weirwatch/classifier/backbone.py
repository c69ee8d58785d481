"""EfficientNet-Lite0 as an ONNX graph, which is built in memory from the installed weights."""

from functools import cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

# Heads hold this name, and are refused by a release whose features differ.
BACKBONE: Final = "efficientnet-lite0/1"

_STAGES: Final = ((1, 1), (2, 2), (2, 2), (3, 2), (3, 1), (4, 2), (1, 1))  # blocks, first stride
_NORM_EPSILON: Final = 1e-3
# Spots and fin edges show in early layers, which the last has learnt to ignore.
TAPS: Final = ("_blocks.5._expand_conv", "_blocks.11._expand_conv", "_conv_head")


def build_graph(taps: int) -> bytes:
    """Takes RGB as (x - 127) / 128, batch x 3 x height x width, and gives the first TAPS' maps."""
    from onnx import TensorProto, helper, numpy_helper

    from weirwatch.classifier.weights import imagenet_weights

    weights = imagenet_weights()
    nodes = []
    constants = {"zero": np.array(0.0), "six": np.array(6.0)}

    def convolve(source: str, name: str, norm: str, stride: int = 1, clip: bool = True) -> str:
        kernel = weights[f"{name}.weight"]
        scale = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + _NORM_EPSILON)
        constants[f"{name}.w"] = kernel * scale[:, None, None, None]
        constants[f"{name}.b"] = weights[f"{norm}.bias"] - weights[f"{norm}.running_mean"] * scale
        nodes.append(
            helper.make_node(
                "Conv",
                [source, f"{name}.w", f"{name}.b"],
                [f"{name}.sum" if clip else name],
                strides=[stride, stride],
                group=len(kernel) if "depthwise" in name else 1,
                auto_pad="SAME_UPPER" if kernel.shape[-1] > 1 else "NOTSET",
            )
        )
        if clip:
            nodes.append(helper.make_node("Clip", [f"{name}.sum", "zero", "six"], [name]))
        return name

    flow = convolve("picture", "_conv_stem", "_bn0", 2)
    blocks = [(stride, repeat) for count, stride in _STAGES for repeat in range(count)]
    for number, (stride, repeat) in enumerate(blocks):
        block, entry = f"_blocks.{number}", flow
        if number:
            flow = convolve(flow, f"{block}._expand_conv", f"{block}._bn0")
        flow = convolve(flow, f"{block}._depthwise_conv", f"{block}._bn1", 1 if repeat else stride)
        flow = convolve(flow, f"{block}._project_conv", f"{block}._bn2", clip=False)
        if repeat:
            nodes.append(helper.make_node("Add", [flow, entry], [block]))
            flow = block
    convolve(flow, "_conv_head", "_bn1")
    nodes = nodes[: 1 + [node.output[0] for node in nodes].index(TAPS[taps - 1])]
    used = {name: constants[name] for node in nodes for name in node.input if name in constants}
    graph = helper.make_graph(
        nodes,
        BACKBONE,
        [helper.make_tensor_value_info("picture", TensorProto.FLOAT, ["n", 3, "h", "w"])],
        [helper.make_tensor_value_info(tap, TensorProto.FLOAT, [None] * 4) for tap in TAPS[:taps]],
        [numpy_helper.from_array(v.astype(np.float32), name) for name, v in used.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    return bytes(model.SerializeToString())


def open_session(graph: bytes) -> Any:
    """One thread, which never spins: the other cores are counting fish."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


@cache
def _session(taps: int) -> Any:
    return open_session(build_graph(taps))


def feature_maps(
    picture: NDArray[np.floating[Any]], taps: int = len(TAPS)
) -> list[NDArray[np.float32]]:
    """The maps at TAPS, channels first, for one picture of height x width x 3 in -1 to 1."""
    batch = np.ascontiguousarray(picture.transpose(2, 0, 1)[None], np.float32)
    return [maps[0] for maps in _session(taps).run(None, {"picture": batch})]
