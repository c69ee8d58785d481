"""ResNet (He et al. 2016) as an ONNX graph, from weights in timm's layout."""

from itertools import count, takewhile
from typing import Final

from weirwatch.pretrained.graph import INPUT, Graph, Tensors, layer

_NORM_EPSILON: Final = 1e-5


def build_resnet(graph: Graph, tensors: Tensors) -> list[str]:
    """Gives the names of the embedding, the ImageNet logits, and the maps of the four stages."""

    def convolve(source: str, name: str, norm: str, stride: int = 1) -> str:
        kernel = tensors[f"{name}.weight"]
        shape = {"strides": [stride] * 2, "pads": [kernel.shape[-1] // 2] * 4}
        return graph.convolve(source, kernel, layer(tensors, norm), _NORM_EPSILON, **shape)

    def block(entry: str, name: str, stride: int) -> str:
        # A bottleneck has three convolutions, and strides in the middle one.
        strides = (1, stride, 1) if f"{name}.conv3.weight" in tensors else (stride, 1)
        flow = entry
        for number, step in enumerate(strides, 1):
            flow = flow if number == 1 else graph.add("Relu", flow)
            flow = convolve(flow, f"{name}.conv{number}", f"{name}.bn{number}", step)
        if f"{name}.downsample.0.weight" in tensors:
            entry = convolve(entry, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        return graph.add("Relu", graph.add("Add", flow, entry))

    flow = graph.add("Relu", convolve(INPUT, "conv1", "bn1", 2))
    flow = graph.add("MaxPool", flow, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    maps = []
    for stage in range(1, 5):
        names = (f"layer{stage}.{number}" for number in count())
        for number, name in enumerate(takewhile(lambda n: f"{n}.conv1.weight" in tensors, names)):
            flow = block(flow, name, 2 if stage > 1 and not number else 1)
        maps.append(flow)
    embedding = graph.add("Flatten", graph.add("GlobalAveragePool", flow))
    logits = graph.add("Gemm", embedding, tensors["fc.weight"], tensors["fc.bias"], transB=1)
    return [embedding, logits, *maps]
