"""Small parts of the sentences in which estimators explain themselves."""

from collections.abc import Iterable
from typing import Final

COUNTED: Final = "counted, errors not measured"


def is_bare_count(low: float, high: float) -> bool:
    """Whether an interval, in fish, has no width: no error with any chance in it was measured."""
    return high - low < 1e-6


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few of a list, for a message."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(number: float, one: str, many: str = "") -> str:
    """Such as `1 day` and `1,200 days`."""
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


def condition_name(column: str) -> str:
    """A covariate in plain words: `turbidity` for `turbidity_ntu`."""
    if column == "fish a day":
        return "the number of fish a day"
    for unit in ("_cfs", "_ntu", "_c"):
        column = column.removesuffix(unit)
    return column.replace("_", " ")
