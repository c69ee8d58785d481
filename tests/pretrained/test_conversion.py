"""The ONNX graphs against timm and transformers, whose outputs reference.py recorded.

The weights are pinned by checksum, so those outputs cannot go stale.
"""

import numpy as np
import pytest

from tests.pretrained.reference import RECORD, SIZES, pictures, sampled
from weirwatch.pretrained.catalogue import CATALOGUE
from weirwatch.pretrained.network import load_network


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOGUE)
def test_every_output_is_that_of_the_makers_implementation(name):
    network, record = load_network(name), np.load(RECORD)
    for height, width in SIZES:
        seen = network.run(pictures(height, width))
        for number, output in enumerate([seen.embeddings, seen.logits, *seen.maps]):
            key = f"{name} {height} {width} {number}"
            assert list(output.shape) == list(record[f"{key} shape"]), key
            np.testing.assert_allclose(sampled(output), record[key], 1e-4, 5e-4, err_msg=key)
