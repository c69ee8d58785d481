"""What a simulated season is like. The defaults have every error at once."""

from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, Final, Literal, Self

from weirwatch_server.simulate.season_changes import Changes

_ERRORS: Final = (
    *("descents", "fallback", "debris", "other_fish", "unidentified", "reader_error", "missed"),
    *("hidden", "outages", "bypass", "second_share", "trials", "watches", "tagged"),
)


@dataclass(frozen=True)
class SeasonPlan:
    fish: int = 3000  # the true escapement of Chinook
    start: date = date(2024, 9, 1)
    days: int = 110
    devices: Literal["one", "parallel", "paired"] = "one"
    earlier_years: int = 0

    descents: float = 0.06  # ascents followed by a descent through the counter
    fallback: float = 0.04  # ascents followed by a descent over the weir
    debris: float = 0.10  # false detections for each Chinook
    other_fish: float = 0.25  # fish of other species for each Chinook
    unidentified: float = 0.04  # of fish, to readers
    reader_error: float = 0.04  # Chinook that a reader takes for another species, or misses
    missed: float = 0.06  # in water of the usual turbidity; more when it is turbid
    hidden: float = 0.03  # fish that pass in another's clip
    outages: int = 4  # of some hours to some days each
    bypass: float = 0.04  # at the usual flow; more in floods

    read_share: float = 0.10  # of the clips that the classifier is sure of
    flagged_below: float = 0.55  # clips of a lower confidence are all read
    second_share: float = 0.20  # of read clips, which a senior reads again
    new_classifier: bool = True  # it is replaced in mid-season, by one with another bias
    trials: int = 24
    trial_basis: Literal["reviewed", "raw"] = "reviewed"
    watches: int = 16
    tagged: int = 200
    changes: Changes = field(default_factory=Changes)

    def only(self, **errors: Any) -> Self:
        """With no error and no evidence of any, but those named. `True` keeps a value as it is."""
        known = {one.name: getattr(self, one.name) for one in fields(self)}
        kept = {name: known[name] if value is True else value for name, value in errors.items()}
        off: dict[str, Any] = dict.fromkeys(_ERRORS, 0) | {"read_share": 0, "flagged_below": 0}
        return replace(self, **off | kept)
