"""A programme's own columns, such as sex or spawning condition, which go with each fish as text."""

import re
from typing import Final

import pandas as pd

OWN_PREFIX: Final = "own_"  # so that none can collide with a column of ours


def own_columns(frame: pd.DataFrame) -> list[str]:
    """The names of the table's own columns, each with its prefix."""
    return [name for name in frame.columns if name.startswith(OWN_PREFIX)]


def own_name(heading: str) -> str:
    """`Spawning condition` as `own_spawning_condition`."""
    return OWN_PREFIX + re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")
