"""Why a clip is in the queue."""

from typing import Final

from weirwatch.domain import UNIDENTIFIED
from weirwatch_server.review.policy import Policy
from weirwatch_server.store.models import Passage

REASONS: Final = {
    "unclassified": "No classifier saw it",
    "low_confidence": "The classifier is unsure",
    "several_fish": "Several fish",
    "odd_length": "Odd length",
    "devices_disagree": "The devices disagree",
    "unclear_adipose": "Unclear adipose",
    "turbid": "Turbid water",
    "overlap": "Fish overlap",
    "partial": "Not seen to enter and leave",
    "milling": "Milling",
    "unlike_a_fish": "May not be a fish",
    "faint": "Faint",
    "damaged_picture": "Damaged picture",
    "untrained": "No classifier is trained yet",
    "no_network": "The station lacks the classifier's network",
    "unfamiliar": "Unlike any fish read so far",
    "audit": "Random audit",
    "quiet": "Sample with no motion",
    "doubtful": "Motion that was not counted",
    "second": "Second reading",
    "referred": "Sent by a reader",
    "readers_disagree": "The readers disagree",
    "picked": "Picked by hand",
}
# Those that have an adipose fin which hatcheries clip.
_CLIPPED_SPECIES: Final = {"chinook", "coho", "steelhead", "sockeye", "atlantic_salmon"}


def describe(reason: str) -> str:
    """A station may send flags of its own, which are shown as they are spelled."""
    return REASONS.get(reason, reason.replace("_", " ").capitalize())


def flags_of(passage: Passage, policy: Policy, *, crowded: bool, disputed: bool) -> list[str]:
    judgement, length, visibility = passage.judgement, passage.length_cm, passage.visibility
    found = {
        "unclassified": judgement is None,
        "several_fish": crowded,
        "odd_length": length is not None
        and not policy.min_length_cm <= length <= policy.max_length_cm,
        "devices_disagree": disputed,
        "turbid": visibility is not None and visibility < policy.min_visibility,
    }
    sent = list(passage.flags)
    if judgement is not None:
        # A classifier's "doubtful" is of the species; a clip's is of there being a fish at all.
        sent += ["low_confidence" if flag == "doubtful" else flag for flag in judgement.flags]
        found["low_confidence"] = (
            judgement.confidence < policy.min_confidence or judgement.species == UNIDENTIFIED
        )
        found["unclear_adipose"] = (
            judgement.species in _CLIPPED_SPECIES and judgement.adipose == "unknown"
        )
    flags = dict.fromkeys([*(name for name, raised in found.items() if raised), *sent])
    if not policy.flag_adipose or passage.device.kind == "sonar":  # no reader sees a fin in it
        flags.pop("unclear_adipose", None)
    return list(flags)
