"""Sizes for the warnings that reading the files gave. They are stored as text, and carry none."""

from collections.abc import Iterable, Iterator
from typing import Final

from weirwatch_server.estimate.cautions import Caution

BLANK_DAYS: Final = "with no count taken as outages"
# Words of a warning, and the share of the total that could be wrong if the reader guessed wrongly.
SHARES: Final = {
    "if they are a running total": 5.0,
    "each count is taken to be of a whole hour": 2.0,
    "that each count is of": 0.5,
    "are taken to count the same fish": 0.5,
    "and are added as sonars": 0.5,
    "are taken as one site": 0.5,
    "every fish counts as": 0.25,
    "these columns are not counted": 0.2,
    "these species names are not known": 0.05,
    "does not say when nobody watched": 0.05,
    "their own error is not known": 0.05,
    BLANK_DAYS: 0.01,
}


def sized(warnings: Iterable[str], *, any_gap: bool) -> Iterator[str]:
    """The warnings that still apply, those of a known kind with their size.

    Args:
        warnings: Of the season. Those that have a size keep it.
        any_gap: Whether any reported day was less than wholly counted. If none was, a file's
            blank days lie outside the season, or have since been counted.
    """
    for text in warnings:
        share = next((SHARES[words] for words in SHARES if words in text), None)
        if isinstance(text, Caution) or share is None:
            yield text
        elif any_gap or BLANK_DAYS not in text:
            yield Caution(text, share=share)
