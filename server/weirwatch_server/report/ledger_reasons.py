"""What each line of a counter's ledger added or took away, and why, in a sentence."""

from typing import Final

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.estimate.counter.result import LINE_PARTS

RAW: Final = "Everything that the counter recorded going up."
_GIVEN_BACK: Final = "descents, already taken off above, that proved"

# Why fish are taken away, and why they are added.
_REASONS: Final = {
    "descents": ("fish that went back down through the counter", "a correction to descents"),
    "second_device": ("fish that two devices both counted", "a correction to two devices' counts"),
    "fallback": ("fish that fell back unseen and were counted again", "a correction to fallback"),
    "kelts": ("a correction to kelts", "fish that spawned before they went back down"),
    "not_fish": ("debris, animals or bubbles counted as fish", f"{_GIVEN_BACK} not to be fish"),
    "wrong_way": ("fish counted as going up that went down", f"{_GIVEN_BACK} to be going up"),
    "other_species": ("fish of other species", f"{_GIVEN_BACK} to be of other species"),
    "unidentified": ("fish that no reader could identify", f"{_GIVEN_BACK} to be unidentified"),
    "unidentified_shared": (
        "this species' share of the unidentified fish going down",
        "this species' share of the unidentified fish",
    ),
    "reader_error": (
        "fish that readers counted and senior readers would not",
        "fish that readers overlooked or misnamed, by senior readers' checks",
    ),
    "extra_in_clip": (
        "further fish that readers saw going down in a clip",
        "further fish that readers saw in a clip counted as one",
    ),
    "undetected": (
        "overcounting, or descents missed, as the trials show",
        "fish that passed a working counter undetected",
    ),
    "unsampled": (
        "fish estimated to have gone down between the sampled periods",
        "fish estimated to have passed between the sampled periods",
    ),
    "outages": (
        "fish estimated to have gone down while nothing was counting",
        "fish estimated to have passed while nothing was counting",
    ),
    "around": ("descents that went around the counter", "fish that went around the counter"),
    "breaches": (
        "fish estimated to have gone down while the weir was breached",
        "fish estimated to have passed while the weir was breached",
    ),
}
_EVIDENCE: Final = {
    "double": "records of descents, or tagged fish",
    "false": "readings of clips",
    "mixed": "readings of clips",
    "observer": "second readings by a senior reader",
    "missed": "detection trials",
    "bypassed": "bypass watches",
    "descents": "records of descents",
    "second_device": "a second device",
    "fallback": "tagged fish",
    "extra_in_clip": "readings of clips",
    "undetected": "detection trials",
    "around": "bypass watches",
}


def _sentence(parts: dict[str, float]) -> str:
    moved = {part: fish for part, fish in parts.items() if round(fish) and part in _REASONS}
    clauses = [
        f"{verb}: {'; '.join(reasons)}."
        for verb, added in (("Taken away", False), ("Added", True))
        if (reasons := [_REASONS[p][added] for p, fish in moved.items() if (fish > 0) == added])
    ]
    return " ".join(clauses) or "Nothing to add or take away."


def reason(result: CounterEstimate, name: str) -> str:
    """Why a line of the ledger, or a part of one, has its value; or what would measure it.

    Args:
        result: The estimate.
        name: A key of `LINE_PARTS`, or one of its parts.
    """
    value = getattr(result.ledger, name) if name in LINE_PARTS else result.parts.get(name)
    if value is None:
        return f"It would take {_EVIDENCE[name]}." if name in _EVIDENCE else ""
    return _sentence({p: result.parts.get(p) or 0.0 for p in LINE_PARTS.get(name, (name,))})
