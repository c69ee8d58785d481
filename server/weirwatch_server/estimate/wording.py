"""Small parts of the sentences in which estimators explain themselves."""

from collections.abc import Iterable


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few of a list, for a message."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(number: float, one: str, many: str = "") -> str:
    """Such as `1 day` and `1,200 days`."""
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"
