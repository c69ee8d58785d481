"""The words of the field, spelled once for edge and server."""

from typing import Final, Literal

Direction = Literal["up", "down"]
Adipose = Literal["present", "clipped", "unknown"]
Sex = Literal["female", "male", "unknown"]
Certainty = Literal["good", "fair", "poor"]
DeviceKind = Literal["vaki", "video", "sonar"]

UNIDENTIFIED: Final = "unidentified"
NOT_FISH: Final = "not_fish"

# A site may add any word that matches WORD_PATTERN.
SPECIES: Final = (
    "chinook",
    "coho",
    "steelhead",
    "sockeye",
    "chum",
    "pink",
    "atlantic_salmon",
    "brown_trout",
    "lamprey",
    "other",
    UNIDENTIFIED,
    NOT_FISH,
)

WORD_PATTERN: Final = r"^[a-z][a-z0-9_]{0,39}$"
# Station and device names appear in MQTT topics, URLs and Windows file names.
NAME_PATTERN: Final = r"^[a-z0-9][a-z0-9_-]{0,62}$"

# A passage's flags. The time of the first is a best guess; that of the second is known to be wrong.
CLOCK_UNSET: Final = "clock_unset"
CLOCK_WRONG: Final = "clock_wrong"
