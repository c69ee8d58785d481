"""Records what the makers' own implementations give, for test_conversion.py to compare with.

    pip install torch timm transformers
    python tests/pretrained/reference.py

It needs nothing of weirwatch, and takes the weights through the makers' own loaders.
"""

import json
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np

RECORD = Path(__file__).with_name("reference.npz")
SIZES = ((224, 224), (112, 224), (75, 131))  # the last divides by no stride
SAMPLES = 256


def pictures(height, width):
    """Two pictures of waves and grain, by whole-number arithmetic that every machine agrees on."""
    n, y, x, band = np.indices((2, height, width, 3))
    waves = abs((x * (3 + n) + y * (1 + band) + x * y // 60) % 400 - 200)
    return (waves + (x * 7919 + y * y * 104729 + band * 31) % 56).astype(np.uint8)


def sampled(values):
    """Values from all over an output, which keeps the record small."""
    flat = np.asarray(values, np.float32).ravel()
    return flat[np.linspace(0, len(flat) - 1, min(SAMPLES, len(flat))).astype(int)]


def _timm(repository):
    # timm imports torchvision, and its ResNet uses none of it.
    if "torchvision" not in sys.modules and not find_spec("torchvision"):
        parts = "ops ops.misc transforms transforms.functional datasets models"
        for name in ("", *parts.split(), "models.feature_extraction"):
            sys.modules[f"torchvision.{name}".strip(".")] = MagicMock()
    import timm

    model = timm.create_model(f"hf-hub:{repository}", pretrained=True).eval()

    def run(batch):
        last, maps = model.forward_intermediates(batch, indices=4)
        return [model.forward_head(last, pre_logits=True), model(batch), *maps]

    return run, model.pretrained_cfg["mean"], model.pretrained_cfg["std"]


def _transformers(repository):
    from huggingface_hub import hf_hub_download
    from transformers import Dinov2Backbone, Dinov2Model

    model = Dinov2Model.from_pretrained(repository).eval()
    backbone = Dinov2Backbone.from_pretrained(repository, out_indices=[3, 6, 9, 12]).eval()
    config = json.loads(Path(hf_hub_download(repository, "preprocessor_config.json")).read_text())

    def run(batch):
        return [model(batch).pooler_output, batch.new_zeros(2, 0), *backbone(batch).feature_maps]

    return run, config["image_mean"], config["image_std"]


def main():
    import torch

    makers = {
        "dinov2-small": _transformers("facebook/dinov2-small"),
        "resnet18": _timm("timm/resnet18.a1_in1k"),
        "resnet50": _timm("timm/resnet50.a1_in1k"),
    }
    record = {"made_by": [f"{one} {version(one)}" for one in ("torch", "timm", "transformers")]}
    for name, (run, mean, spread) in makers.items():
        for height, width in SIZES:
            values = ((pictures(height, width) / 255 - mean) / spread).transpose(0, 3, 1, 2)
            with torch.no_grad():
                outputs = run(torch.tensor(values, dtype=torch.float32))
            for number, output in enumerate(outputs):
                record[f"{name} {height} {width} {number}"] = sampled(output.numpy())
                record[f"{name} {height} {width} {number} shape"] = list(output.shape)
    np.savez_compressed(RECORD, **record)


if __name__ == "__main__":
    main()
