"""What people may enter, checked once for the pages, the API and the command line."""

import re
from datetime import date
from functools import cache
from typing import Annotated, Any, Final, Literal, Self
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from weirwatch.domain import NAME_PATTERN, WORD_PATTERN, DeviceKind
from weirwatch.errors import InputError
from weirwatch_server.settings import first_fault
from weirwatch_server.store.models import Role

USER_NAME_PATTERN: Final = r"^[a-z0-9][a-z0-9_.@+-]{0,99}$"
MIN_PASSWORD: Final = 10
MAX_SEASON_DAYS: Final = 731


def _shaped(pattern: str, advice: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(advice)
        return text

    return AfterValidator(check)


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def _known_zone(name: str) -> str:
    if name not in time_zones():
        raise ValueError("not a time zone; write it like America/Los_Angeles")
    return name


def _plausible_day(day: date) -> date:
    if not 1900 <= day.year <= 2200:
        raise ValueError("the year must be between 1900 and 2200")
    return day


_ONE_LINE = _shaped(r"[^\x00-\x1f\x7f-\x9f]*", "must be one line of plain text")
_LOWER = StringConstraints(strip_whitespace=True, to_lower=True, max_length=200)

# An empty box in a form means "none".
BLANK_IS_NONE: Final = BeforeValidator(lambda value: None if value == "" else value)
Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200), _ONE_LINE]
Title = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100), _ONE_LINE
]
UserName = Annotated[str, _LOWER, _shaped(USER_NAME_PATTERN, "use letters, digits and . _ - @ +")]
StationName = Annotated[str, _LOWER, _shaped(NAME_PATTERN, "use up to 63 letters, digits, - and _")]
Species = Annotated[str, _LOWER, _shaped(WORD_PATTERN, "use one word, such as green_sturgeon")]
Password = Annotated[str, StringConstraints(min_length=MIN_PASSWORD, max_length=1000)]
Zone = Annotated[str, StringConstraints(strip_whitespace=True), AfterValidator(_known_zone)]
Day = Annotated[date, AfterValidator(_plausible_day)]
Share = Annotated[float, Field(ge=0, le=1)]
Polygon = Annotated[list[tuple[Share, Share]], Field(min_length=3, max_length=100)]


class Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @classmethod
    def check(cls, /, **values: Any) -> Self:
        """For values that no route has checked."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(first_fault(error)) from None


class SpellingFields(Fields):
    """The user's answers to what a table file can leave ambiguous."""

    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, BLANK_IS_NONE] = None
    decimal: Annotated[Literal["point", "comma"] | None, BLANK_IS_NONE] = None
    encoding: Annotated[Line | None, BLANK_IS_NONE] = None


class RiverFields(Fields):
    name: Title
    simulated: bool = False


class SiteFields(Fields):
    name: Title
    timezone: Zone
    extra_species: Annotated[list[Species], Field(max_length=100)] = []
    length_ratios: Annotated[
        dict[Species, Annotated[float, Field(ge=1, le=50)]], Field(max_length=100)
    ] = {}


class SeasonFields(Fields):
    name: Title
    species: Species = "chinook"
    run: Line = ""
    start: Day
    end: Day

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= (self.end - self.start).days < MAX_SEASON_DAYS:
            raise ValueError("a season must end on or after its first day, and within two years")
        return self


class NewStation(Fields):
    name: StationName


class DeviceFields(Fields):
    """Only the fields that are given change."""

    kind: Annotated[DeviceKind | None, BLANK_IS_NONE] = None
    ladder: Annotated[Title | None, BLANK_IS_NONE] = None
    upstream: Annotated[Literal["left", "right", "up", "down"] | None, BLANK_IS_NONE] = None
    line: Annotated[Annotated[float, Field(gt=0, lt=1)] | None, BLANK_IS_NONE] = None
    masks: Annotated[list[Polygon], Field(max_length=50)] | None = None


class UserFields(Fields):
    """Only the fields that are given change."""

    full_name: Line = ""
    email: Line = ""
    superuser: bool = False
    active: bool = True


class NewUser(UserFields):
    name: UserName
    password: Password


class NewPassword(Fields):
    password: Password


class NewGrant(Fields):
    user: UserName
    role: Role


class NewToken(Fields):
    name: Title
    days: Annotated[Annotated[int, Field(ge=1, le=3650)] | None, BLANK_IS_NONE] = None
