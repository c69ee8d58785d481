"""Warnings that know how many fish they could move, so that the weightiest is read first."""

from collections.abc import Iterable
from typing import Final, Self

LEAST_FISH: Final = 0.5


class Caution(str):
    """A warning's text, with the size of the error that it warns of.

    Args:
        text: The sentence that the user reads.
        fish: Roughly how many fish the estimate could be off by, in either direction.
        share: The same as a share of the estimate, for a step that does not yet know the total.
            The two add up.
    """

    fish: float
    share: float

    def __new__(cls, text: str, fish: float = 0.0, *, share: float = 0.0) -> Self:
        caution = super().__new__(cls, text)
        caution.fish, caution.share = abs(float(fish)), abs(float(share))
        return caution


def ranked(warnings: Iterable[str], estimate: float) -> list[str]:
    """Each warning once, as plain text, those that could move the most fish first.

    A `Caution` that could not move half a fish does not apply, and is dropped, unless it is sized
    by a share. Plain text has no size: it is always kept, after the others and in its own order.

    Args:
        warnings: Cautions and plain text.
        estimate: The total, in fish, that shares are taken of.
    """
    sizes: dict[str, float] = {}
    for warning in warnings:
        size = 0.0
        if isinstance(warning, Caution):
            size = warning.fish + warning.share * max(abs(estimate), 1)
            if size < LEAST_FISH and not warning.share:
                continue
        sizes[str(warning)] = max(size, sizes.get(warning, 0.0))
    return sorted(sizes, key=lambda text: -sizes[text])
