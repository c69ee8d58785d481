"""A profile says how a counter's serial lines are framed, and what their fields are."""

import re
from pathlib import Path
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from weirwatch.errors import InputError
from weirwatch_edge.config_base.sections import Section
from weirwatch_edge.config_base.toml_file import read_toml, validated

DEFAULT_PROFILE: Final = "riverwatcher-export"
TIME_FIELDS: Final = ("year", "month", "day", "hour", "minute", "second")
MEASURES: Final = ("depth_mm", "length_cm", "speed_m_s", "speed_mm_s", "position")
_FIELDS: Final = {*TIME_FIELDS, *MEASURES, "direction", "number", "category"}


def pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.VERBOSE | re.ASCII)


def _compiles(text: str) -> str:
    try:
        unknown = pattern(text).groupindex.keys() - _FIELDS
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"it is not a regular expression: {error}") from None
    if unknown:
        raise ValueError(f"{min(unknown)!r} is not one of the fields {', '.join(sorted(_FIELDS))}")
    return text


Pattern = Annotated[str, Field(max_length=10_000), AfterValidator(_compiles)]


class PortSettings(Section):
    baud: int = Field(default=9600, gt=0, le=10_000_000)
    bits: Literal[5, 6, 7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1


class Profile(Section):
    version: Literal[1]
    name: str
    description: str = ""
    verified: str  # how far, in words: shown wherever the profile is used
    port: PortSettings = PortSettings()
    line_ends: str = Field(default="\r\n", min_length=1)  # any one of these ends a line
    max_line: int = Field(default=500, ge=10, le=2_000)
    record: Pattern
    stamp: Pattern | None = None
    ignore: list[Pattern] = Field(default_factory=list, max_length=50)
    up: list[str]
    down: list[str]
    number_zero_is_added: bool = False
    # "row": by the record's own fields, so it may be sent twice. "position": by its place.
    identity: Literal["row", "position"] = "position"

    @property
    def has_time(self) -> bool:
        return "day" in pattern(self.record).groupindex

    @model_validator(mode="after")
    def _complete(self) -> Self:
        fields = pattern(self.record).groupindex.keys()
        if "direction" not in fields:
            raise ValueError("`record` needs a field named direction")
        needed = {"month", "day", "hour", "minute"}
        if (fields & set(TIME_FIELDS) or self.identity == "row") and not needed <= fields:
            raise ValueError("`record` needs the fields month, day, hour and minute")
        if self.stamp and not {"year", "month", "day"} <= pattern(self.stamp).groupindex.keys():
            raise ValueError("`stamp` needs the fields year, month and day")
        if self.identity != "row" and (self.number_zero_is_added or "category" in fields):
            raise ValueError('labels and added rows need identity = "row"')
        return self

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


def shipped_profiles() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "profiles"  # where a wheel carries them
    if not folder.is_dir():
        folder = package.parents[1] / "hardware_specs" / "profiles"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_profile(name: str) -> Profile:
    """A shipped profile by its name, or any other by its path."""
    shipped = shipped_profiles()
    path = shipped.get(name, Path(name))
    if not path.is_file():
        raise InputError(f"the profile {name!r} is neither a file nor one of {', '.join(shipped)}")
    return validated(Profile, read_toml(path), str(path), path)
