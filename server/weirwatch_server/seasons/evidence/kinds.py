"""The kinds of evidence that people enter. Forms, uploads and the API all follow these."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator
from sqlalchemy import ColumnElement, and_

from weirwatch.domain import Adipose
from weirwatch_server.core.fields import Day, Fields, Line, Share
from weirwatch_server.estimate.counter.tables import PERIOD_MINUTES
from weirwatch_server.store.models import Outage, Season, seasons


def _plausible(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 2200:
        raise ValueError("the year must be between 1900 and 2200")
    return moment


_Tally = Annotated[int, Field(ge=0, le=10**9)]
_Number = Annotated[float, Field(ge=-1e9, le=1e9)]
_Moment = Annotated[datetime, AfterValidator(_plausible)]
_Covariates = Annotated[
    dict[Annotated[str, StringConstraints(pattern=r"^\w{1,60}$")], _Number], Field(max_length=30)
]
_Device = Annotated[Line, Field(description="Blank means every device.")]


class Noted(Fields):
    note: Line = ""


class TrialFields(Noted):
    date: Day
    true_count: _Tally = Field(description="Fish of any species that passed.")
    device_count: _Tally = Field(description="Those that the device found.")
    device: _Device = ""
    basis: Literal["reviewed", "raw"] = Field(
        "reviewed", description="Raw, if nobody read the device's clips."
    )
    direction: Literal["up", "down"] = Field("up", description="Of the fish that were counted.")
    covariates: _Covariates = Field({})


class BypassFields(Noted):
    date: Day
    through: _Tally = Field(description="Fish seen going through the counter.")
    around: _Tally = Field(description="Fish seen going around it.")
    covariates: _Covariates = Field({})


class OutageFields(Fields):
    """A time without a zone is on the site's clock."""

    start: _Moment
    end: _Moment
    device: _Device = ""
    reason: Line = ""


class ConditionFields(Noted):
    date: Day
    flow_cfs: _Number | None = Field(None, title="Flow (cfs)")
    turbidity_ntu: Annotated[_Number, Field(ge=0)] | None = Field(None, title="Turbidity (NTU)")
    temperature_c: Annotated[float, Field(ge=-5, le=45)] | None = Field(
        None, title="Temperature (°C)"
    )
    covariates: _Covariates = Field({})

    @model_validator(mode="after")
    def _measured(self) -> Self:
        if {self.flow_cfs, self.turbidity_ntu, self.temperature_c} == {
            None
        } and not self.covariates:
            raise ValueError("give a flow, a turbidity or a temperature")
        return self


class DailyFields(Noted):
    date: Day
    count: _Number | None = Field(None, description="Up less down. Blank if nobody counted.")
    device: Line = Field("", description="Blank means the whole site.")
    operating_fraction: Share = Field(1.0, description="The share of the day that was watched.")
    adipose: Adipose = "unknown"
    stage: Literal["", "adult", "grilse", "unknown"] = ""


class PeriodFields(Noted):
    """A time without a zone is on the site's clock."""

    start: _Moment
    minutes: Annotated[float, Field(ge=PERIOD_MINUTES[0], le=PERIOD_MINUTES[1])] = Field(
        description="How long the count lasted."
    )
    count: _Number | None = Field(None, description="Blank if nobody counted.")
    direction: Literal["net", "up", "down"] = Field("net", description="Net is up less down.")
    device: Line = Field("", description="Such as a bank. Blank means the whole site.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.direction != "net" and (self.count or 0) < 0:
            raise ValueError("a count of fish going one way cannot be negative")
        return self


class FallbackFields(Noted):
    ascents: _Tally = Field(description="By tagged fish.")
    repeats: _Tally = Field(description="That repeated one with no recorded descent.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.repeats > self.ascents:
            raise ValueError("there cannot be more repeats than ascents")
        return self


class ReddFields(Noted):
    date: Day
    count: Annotated[_Number, Field(ge=0)] = Field(description="New redds below the weir.")


class EarlierFields(Noted):
    date: Day
    count: _Number | None = Field(None, description="Up less down. Blank if nobody counted.")


@dataclass(frozen=True)
class Kind:
    name: str  # of its counter table
    title: str
    one: str  # what a single entry is called
    about: str
    model: type[Any]
    fields: type[Fields]
    by_day: bool = False  # a later entry for a day replaces the earlier, and does not add to it

    @property
    def columns(self) -> list[str]:
        return sorted(self.fields.model_fields, key=lambda name: name == "note")

    def owner(self, season: Season) -> dict[str, Any]:
        """The values that tie a row to its site, and to the season or species if it has one."""
        values = {
            "site_id": season.site_id,
            "season_id": season.id,
            "species": season.species,
            "breach": self.name == "breaches",
        }
        return {name: value for name, value in values.items() if hasattr(self.model, name)}

    def belongs_to(self, season: Season) -> ColumnElement[bool]:
        return and_(*(getattr(self.model, n) == value for n, value in self.owner(season).items()))


# These belong to a season whatever their dates, so a mistyped date would not keep one out.
DATED_IN_SEASON: Final = ("trials", "bypass", "redds")
KINDS: Final = {
    kind.name: kind
    for kind in (
        Kind(
            "trials",
            "Trials",
            "trial",
            "Paired counts, by the device and by a method that misses nothing. "
            "They measure the fish that the device does not detect.",
            seasons.Trial,
            TrialFields,
        ),
        Kind(
            "bypass",
            "Bypass watches",
            "bypass watch",
            "Somebody watches the whole weir. This measures the fish that go around the counter.",
            seasons.BypassWatch,
            BypassFields,
        ),
        Kind(
            "outages",
            "Outages",
            "outage",
            "Spans in which a device was blind, beyond those that its silence already shows.",
            Outage,
            OutageFields,
        ),
        Kind(
            "breaches",
            "Breaches",
            "breach",
            "Spans in which the weir was not fish-tight, so that the count is only a floor. "
            "Those from the visit log need not be entered again.",
            Outage,
            OutageFields,
        ),
        Kind(
            "conditions",
            "Conditions",
            "conditions",
            "Daily flow, turbidity and temperature, which help to fill gaps and explain misses.",
            seasons.Condition,
            ConditionFields,
            by_day=True,
        ),
        Kind(
            "daily",
            "Daily counts",
            "daily count",
            "Net counts of the season's species, where there is no record of single passages.",
            seasons.DailyCount,
            DailyFields,
            by_day=True,
        ),
        Kind(
            "periods",
            "Sampled periods",
            "sampled period",
            "Counts of the season's species in a part of each hour, as from a tower or sonar.",
            seasons.SampledPeriod,
            PeriodFields,
            by_day=True,
        ),
        Kind(
            "fallback",
            "Fallback",
            "fallback study",
            "Tagged fish that climbed twice measure the descents that the device never sees.",
            seasons.FallbackStudy,
            FallbackFields,
        ),
        Kind(
            "redds",
            "Redds below the weir",
            "redd count",
            "They give a separate line, for fish that spawned without reaching the counter.",
            seasons.ReddCount,
            ReddFields,
        ),
        Kind(
            "history",
            "Earlier years",
            "earlier year's count",
            "Daily counts of years that have no season here, for run timing and gap filling.",
            seasons.EarlierCount,
            EarlierFields,
            by_day=True,
        ),
    )
}


def kind_of(row: Any) -> Kind:
    """The kind of a stored entry."""
    if isinstance(row, Outage):
        return KINDS["breaches" if row.breach else "outages"]
    return next(kind for kind in KINDS.values() if kind.model is type(row))
