"""The pretrained networks that weirwatch knows, each pinned to one file on its makers' hub page."""

from dataclasses import dataclass
from typing import Final, Literal

from weirwatch.errors import InputError


@dataclass(frozen=True)
class Weights:
    """One network's weights: `model.safetensors` at `revision` of `repository` on Hugging Face."""

    name: str
    title: str
    architecture: Literal["resnet", "dinov2", "efficientnet"]
    repository: str | None  # None for weights that are never fetched from the hub
    revision: str | None
    size: int  # bytes
    sha256: str
    suffix: str = ".safetensors"

    @property
    def file_name(self) -> str:
        return f"{self.name}{self.suffix}"


DEFAULT_NETWORK: Final = "resnet50"  # for tracks and for species, so a station holds one
NETWORK_OF_0_1: Final = "efficientnet-lite0"

CATALOGUE: Final = {
    weights.name: weights
    for weights in (
        Weights(
            "resnet18",
            "ResNet-18",
            "resnet",
            "timm/resnet18.a1_in1k",
            "491b427b45c94c7fb0e78b5474cc919aff584bbf",
            46_807_446,
            "80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612",
        ),
        Weights(
            "resnet50",
            "ResNet-50",
            "resnet",
            "timm/resnet50.a1_in1k",
            "767268603ca0cb0bfe326fa87277f19c419566ef",
            102_469_840,
            "773525d5821de224f8f30c33377b7a795d7863e08522698200d3217d3f2a41bb",
        ),
        Weights(
            "dinov2-small",
            "DINOv2-small",
            "dinov2",
            "facebook/dinov2-small",
            "ed25f3a31f01632728cabb09d1542f84ab7b0056",
            88_249_960,
            "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
        ),
        Weights(
            NETWORK_OF_0_1,
            "EfficientNet-Lite0",
            "efficientnet",
            None,
            None,
            18_826_032,
            "579344248a93e23026e6b78f1f6faf0bc1d282386f6c881cdbaacd49cabf77db",
            ".pth",
        ),
    )
}


def weights_named(name: str) -> Weights:
    """The catalogue's entry. Raises InputError for a name that it lacks."""
    if name not in CATALOGUE:
        raise InputError(f"there is no network called {name}: choose from {', '.join(CATALOGUE)}")
    return CATALOGUE[name]
