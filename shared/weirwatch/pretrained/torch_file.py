"""Reads tensors from a file that an early PyTorch saved, with no PyTorch."""

import io
import pickle
from collections import OrderedDict
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.errors import WeirwatchError

# All that the file may name. Each stands in for PyTorch's own, and only records its arguments.
_ALLOWED: Final[dict[tuple[str, str], Any]] = {
    ("collections", "OrderedDict"): OrderedDict,
    ("torch._utils", "_rebuild_tensor_v2"): lambda *layout: layout[:4],
    ("torch", "FloatStorage"): "<f4",
    ("torch", "LongStorage"): "<i8",
}


class _TableReader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ALLOWED:
            raise WeirwatchError(f"the weights name {module}.{name}, which is not data")
        return _ALLOWED[module, name]

    def persistent_load(self, saved: Any) -> tuple[str, str]:
        _, kind, key, *_ = saved
        return key, kind


def read_tensors(data: bytes) -> dict[str, NDArray[Any]]:
    """PyTorch's legacy layout: three headers, the tensors, the stores' order, then the stores."""
    stream = io.BytesIO(data)
    *_, table, order = (_TableReader(stream).load() for _ in range(5))
    kinds = dict(store for store, *_ in table.values())
    stores, at = {}, stream.tell()
    for key in order:
        count = int.from_bytes(data[at : at + 8], "little")
        stores[key] = np.frombuffer(data, kinds[key], count, at + 8)
        at += 8 + stores[key].nbytes
    tensors = {}
    for name, ((key, kind), start, shape, steps) in table.items():
        size = stores[key].itemsize
        strides = [step * size for step in steps]
        tensors[name] = np.ndarray(shape, kind, stores[key], start * size, strides)
    return tensors
