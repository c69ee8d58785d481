"""EfficientNet-Lite0 as an ONNX graph. Only models that weirwatch 0.1.0 trained need it."""

from typing import Final

from weirwatch.pretrained.graph import INPUT, Graph, Tensors, layer

_STAGES: Final = ((1, 1), (2, 2), (2, 2), (3, 2), (3, 1), (4, 2), (1, 1))  # blocks, first stride
_NORM_EPSILON: Final = 1e-3
_TAPPED_BLOCKS: Final = (5, 11)


def build_efficientnet(graph: Graph, tensors: Tensors) -> list[str]:
    """Gives the names of the embedding, of empty logits, and of three layers' maps."""

    def convolve(source: str, name: str, norm: str, stride: int = 1, clip: bool = True) -> str:
        kernel = tensors[f"{name}.weight"]
        total = graph.convolve(
            source,
            kernel,
            layer(tensors, norm),
            _NORM_EPSILON,
            strides=[stride, stride],
            group=len(kernel) if "depthwise" in name else 1,
            auto_pad="SAME_UPPER" if kernel.shape[-1] > 1 else "NOTSET",
        )
        return graph.add("Clip", total, 0.0, 6.0) if clip else total

    flow, maps = convolve(INPUT, "_conv_stem", "_bn0", 2), []
    blocks = [(stride, repeat) for count, stride in _STAGES for repeat in range(count)]
    for number, (stride, repeat) in enumerate(blocks):
        block, entry = f"_blocks.{number}", flow
        if number:
            flow = convolve(flow, f"{block}._expand_conv", f"{block}._bn0")
        if number in _TAPPED_BLOCKS:
            maps.append(flow)
        flow = convolve(flow, f"{block}._depthwise_conv", f"{block}._bn1", 1 if repeat else stride)
        flow = convolve(flow, f"{block}._project_conv", f"{block}._bn2", clip=False)
        if repeat:
            flow = graph.add("Add", flow, entry)
    maps.append(convolve(flow, "_conv_head", "_bn1"))
    embedding = graph.add("Flatten", graph.add("GlobalAveragePool", maps[-1]))
    return [embedding, graph.add("Slice", embedding, [0], [0], [1]), *maps]
