"""Which label a fish gets, from what its readers said."""

from collections.abc import Sequence
from dataclasses import dataclass

from weirwatch.domain import UNIDENTIFIED, Adipose


@dataclass(frozen=True)
class Answer:
    """One reader's answer on one passage."""

    fish: Sequence[tuple[str, Adipose]]  # without those that the reader added beside it
    senior: bool
    at_desk: bool  # and not in an export
    unsure: bool


def label_of(answers: Sequence[Answer]) -> tuple[str, Adipose | None] | None:
    """Species and fin. A senior's answer holds over a reader's, the desk's over an export's.

    None if they disagree or are unsure, or if it is unclear which fish the device measured.
    """
    top = max(((answer.senior, answer.at_desk) for answer in answers), default=None)
    seen = [
        (species, fin, answer.at_desk)
        for answer in answers
        if (answer.senior, answer.at_desk) == top and not answer.unsure
        for species, fin in answer.fish
    ]
    names = {species for species, _, _ in seen}
    if len(names) != 1 or names == {UNIDENTIFIED}:
        return None
    # Only at the desk does "unknown" mean that someone looked for the fin.
    fins = {fin for _, fin, at_desk in seen if at_desk or fin != "unknown"}
    return names.pop(), fins.pop() if len(fins) == 1 else None
