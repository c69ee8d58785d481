"""An angler survey."""

from typing import Annotated, Literal

from pydantic import Field

from weirwatch.options import LEVEL, SHORTEST_INTERVIEW_HOURS
from weirwatch_server.analyses.kind import MAPPING, Findings, Inputs, Kind, Slot
from weirwatch_server.core.fields import BLANK_IS_NONE, Day, Fields, Line, Species
from weirwatch_server.estimate.harvest import HarvestSettings, estimate_harvest
from weirwatch_server.imports.harvest import read_creel
from weirwatch_server.report.harvest import harvest_headline, harvest_sections, strata_table

_DATES = "Written 2024-09-02, with commas between."


class HarvestOptions(Fields):
    species: Species = "chinook"
    day_hours: Annotated[Annotated[float, Field(ge=0.5, le=24)] | None, BLANK_IS_NONE] = Field(
        None, title="Hours in the fishing day", description="If no column gives it."
    )
    kind: Annotated[Literal["roving", "access"] | None, BLANK_IS_NONE] = Field(
        None, title="Kind of interview", description="If no column gives it."
    )
    start: Annotated[Day | None, BLANK_IS_NONE] = Field(
        None, title="First day", description="By default, whole months."
    )
    end: Annotated[Day | None, BLANK_IS_NONE] = Field(None, title="Last day")
    sections: list[Line] = Field([], max_length=200, description="By default, all.")
    holidays: list[Day] = Field([], max_length=400, description=f"As weekend days. {_DATES}")
    closed: list[Day] = Field(
        [], max_length=4_000, title="Days with no fishing", description=_DATES
    )
    shortest_hours: float = Field(
        SHORTEST_INTERVIEW_HOURS.default,
        **SHORTEST_INTERVIEW_HOURS.field,
        title="Shortest roving interview, hours",
    )
    systematic_days: bool = Field(False, title="Sampled days were evenly spaced")
    systematic_interviews: bool = Field(False, title="Every nth angler was interviewed")
    level: float = Field(LEVEL.default, **LEVEL.field, title="Level of the interval")


def _run(inputs: Inputs, options: HarvestOptions) -> Findings:
    reading = options.model_dump(include={"species", "day_hours", "kind"})
    creel = read_creel(inputs.one("counts"), inputs.one("interviews"), **reading)
    result = estimate_harvest(creel, HarvestSettings(**options.model_dump(exclude=set(reading))))
    tables = {"strata.csv": strata_table(result)}
    return Findings(harvest_headline(result), result, harvest_sections(result), tables)


KIND = Kind(
    name="harvest",
    title="Angler harvest",
    about="Effort, and fish kept and released, from roving counts and interviews.",
    slots=[
        Slot("counts", "Angler counts", "A row for each count: date, section, anglers.", True),
        Slot("interviews", "Interviews", "date, section, kind, hours, kept, released.", True),
        MAPPING,
    ],
    options=HarvestOptions,
    run=_run,
)
