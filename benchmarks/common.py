"""What the benchmarks share. Run each from the checkout as `python -m benchmarks.NAME`."""

import os
import sys
from pathlib import Path


def real_data() -> Path:
    """The folder of public data sets, which may not be redistributed."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WEIRWATCH_REAL_DATA", beside))
    if not folder.is_dir():
        sys.exit("This benchmark needs the public data sets: set WEIRWATCH_REAL_DATA.")
    return folder
