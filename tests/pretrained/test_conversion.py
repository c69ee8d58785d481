"""The ONNX graphs against timm and transformers, whose outputs reference.py recorded.

The weights are pinned by checksum, so those outputs cannot go stale.
"""

import os
import pickle

import numpy as np
import pytest

from tests.pretrained.reference import RECORD, SIZES, pictures, sampled
from weirwatch.errors import WeirwatchError
from weirwatch.pretrained.catalogue import CATALOGUE, NETWORK_OF_0_1
from weirwatch.pretrained.network import load_network
from weirwatch.pretrained.torch_file import read_tensors


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, one in CATALOGUE.items() if one.repository])
def test_every_output_is_that_of_the_makers_implementation(name):
    network, record = load_network(name), np.load(RECORD)
    for height, width in SIZES:
        seen = network.run(pictures(height, width))
        for number, output in enumerate([seen.embeddings, seen.logits, *seen.maps]):
            key = f"{name} {height} {width} {number}"
            assert list(output.shape) == list(record[f"{key} shape"]), key
            np.testing.assert_allclose(sampled(output), record[key], 1e-4, 5e-4, err_msg=key)


def test_the_network_of_0_1_gives_what_its_pytorch_reference_gave():
    y, x = np.indices((224, 224))
    picture = np.dstack([np.sin(x / 5), np.cos(y / 9), np.sin((x + y) / 17)]) * 128 + 127
    (embedding,) = load_network(NETWORK_OF_0_1).run(picture[None]).embeddings
    # From efficientnet-lite-pytorch 0.1.0 on torch 2.13.0.
    assert embedding.mean() == pytest.approx(0.153079, abs=1e-4)
    strongest = embedding[[439, 31, 287, 900, 674]]
    assert strongest == pytest.approx([5.8776, 5.4566, 4.1693, 3.9783, 3.8892], abs=1e-3)


def test_weights_that_name_a_function_are_refused():
    with pytest.raises(WeirwatchError, match="getcwd, which is not data"):
        read_tensors(pickle.dumps(os.getcwd))
