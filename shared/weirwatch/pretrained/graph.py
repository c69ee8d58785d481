"""Builds an ONNX graph node by node, and opens graphs on onnxruntime."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

Tensors = Mapping[str, NDArray[Any]]

INPUT: Final = "pictures"
_OPSET: Final = 17
_INLINE_VALUES: Final = 64  # shapes and axes must lie in the graph, where shape inference looks


def open_session(graph: bytes, tensors: Tensors | None = None) -> Any:
    """An onnxruntime session of one thread, which never spins: other cores are counting fish.

    `tensors` are the values of the graph's external initializers. The session copies them.
    """
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    values = [onnxruntime.OrtValue.ortvalue_from_numpy(one) for one in (tensors or {}).values()]
    if tensors:
        options.add_external_initializers(list(tensors), values)
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


class Graph:
    """Its one input, INPUT, is batch x 3 x height x width."""

    def __init__(self) -> None:
        self._nodes: list[Any] = []
        self._constants: dict[str, NDArray[Any]] = {}

    def add(self, operator: str, *inputs: str | ArrayLike, **attributes: Any) -> str:
        """Adds a node, and gives its output's name. An input that is no name is a constant."""
        from onnx import helper

        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        output = f"{operator}{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, values: ArrayLike) -> str:
        array, name = np.asarray(values), f"constant{len(self._constants)}"
        kind = np.float32 if array.dtype.kind == "f" else np.int64
        self._constants[name] = np.asarray(array, kind, order="C")
        return name

    def convolve(
        self, source: str, kernel: NDArray[Any], norm: Tensors, epsilon: float, **attributes: Any
    ) -> str:
        """A convolution, with the batch normalisation that follows it folded in."""
        scale = norm["weight"] / np.sqrt(norm["running_var"] + epsilon)
        bias = norm["bias"] - norm["running_mean"] * scale
        return self.add("Conv", source, kernel * scale[:, None, None, None], bias, **attributes)

    def open(self, outputs: list[str]) -> Any:
        """A session that gives `outputs`.

        The weights go to onnxruntime beside the graph, since serialising them would hold three
        more copies in a station's memory.
        """
        from onnx import TensorProto, helper, numpy_helper

        large = {name: one for name, one in self._constants.items() if one.size > _INLINE_VALUES}
        initializers = []
        for name, values in self._constants.items():
            if name in large:
                tensor = TensorProto(name=name, data_type=TensorProto.FLOAT, dims=values.shape)
                tensor.data_location = TensorProto.EXTERNAL
                tensor.external_data.add(key="location", value="memory")
                initializers.append(tensor)
            else:
                initializers.append(numpy_helper.from_array(values, name))
        graph = helper.make_graph(
            self._nodes,
            "pretrained",
            [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, ["n", 3, "h", "w"])],
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
            initializers,
        )
        opsets = [helper.make_opsetid("", _OPSET)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=8)
        return open_session(model.SerializeToString(), large)


def layer(tensors: Tensors, name: str) -> Tensors:
    """The tensors of one layer, such as `weight` and `bias`, without the layer's name."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): tensors[key] for key in tensors if key.startswith(prefix)}
