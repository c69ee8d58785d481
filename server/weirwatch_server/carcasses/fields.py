"""What a crew may enter."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from weirwatch_server.core.fields import BLANK_IS_NONE, Day, Fields, Line
from weirwatch_server.imports.carcass.records import tag_of


class SurveyFields(Fields):
    year: Annotated[int, Field(ge=1900, le=2200, description="The brood year.")]
    name: Line = Field("", description="Tells a river's runs or species apart.")


class DraftFields(Fields):
    """An entry as far as it has been typed."""

    date: Day
    period: Annotated[int, Field(ge=1, le=366)]
    reach: Line = ""
    found: Literal["new", "recapture", "untagged"] = Field(
        description="Tagged now, found with a tag, or chopped with none."
    )
    tag: Annotated[Line | None, BLANK_IS_NONE] = None
    chopped: bool = Field(False, description="Of a recapture.")
    count: int = Field(1, ge=0, le=10_000, description="Of untagged ones; 0 if none was found.")
    sex: Annotated[Literal["F", "M"] | None, BLANK_IS_NONE] = None
    length_mm: Annotated[Annotated[float, Field(gt=0, le=3_000)] | None, BLANK_IS_NONE] = None
    clipped: bool | None = None
    fresh: bool | None = None
    spawned: bool | None = None
    note: Line = ""

    @model_validator(mode="after")
    def _as_stored(self) -> Self:
        if self.found == "new" and self.chopped:
            raise ValueError("a carcass that is chopped when first found is entered as untagged")
        self.tag = tag_of(self.tag)
        self.chopped |= self.found == "untagged"
        return self


class EntryFields(DraftFields):
    key: Annotated[Line | None, BLANK_IS_NONE] = Field(
        None, description="Your own name for the entry. Sent again, it adds nothing."
    )

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.found == "untagged" and self.tag:
            raise ValueError("an untagged carcass has no tag number")
        if self.found != "untagged" and not self.tag:
            raise ValueError("the tag number is missing")
        if self.tag and self.count != 1:
            raise ValueError("a tag belongs to one carcass")
        return self
