"""Juvenile passage at a screw trap."""

from typing import Annotated, Literal

from pydantic import Field

from weirwatch.options import LEVEL, REPLICATES, SEED
from weirwatch_server.analyses.kind import MAPPING, Findings, Inputs, Kind, Slot
from weirwatch_server.core.fields import BLANK_IS_NONE, Day, Fields, Line
from weirwatch_server.estimate.trap import TrapSettings, estimate_trap
from weirwatch_server.estimate.trap.brood_year import of_brood
from weirwatch_server.imports.trap import Wanted, read_trap, run_name
from weirwatch_server.report.trap import daily_table, headline, trap_sections

_Day = Annotated[Day | None, BLANK_IS_NONE]


class TrapOptions(Fields):
    start: _Day = Field(None, title="First day", description="If the catch holds several seasons.")
    end: _Day = Field(None, title="Last day")
    efficiency: Line = Field(
        "best",
        title="Efficiency model",
        description="best, constant, or any of flow, length, turbidity and year, as flow+length.",
    )
    selection: Literal["qaicc", "stepwise"] = Field("qaicc", title="Choose the best by")
    method: Literal["bootstrap", "watry"] = Field(
        "bootstrap", description="Watry's is the published way, with intervals that are too narrow."
    )
    whole_days: bool = Field(
        False, title="Take days as whole", description="No allowance for part days or half cones."
    )
    species: Line = "chinook"
    run: Line = Field("", description="Only this run, such as spring.")
    sites: list[Line] = Field(
        [], max_length=20, title="Site", description="Each name that the files give it."
    )
    traps: list[Line] = Field([], max_length=20, description="Only these, of the site's traps.")
    replicates: int = Field(REPLICATES.default, **REPLICATES.field)
    level: float = Field(LEVEL.default, **LEVEL.field, title="Level of the interval")
    seed: int = Field(SEED.default, **SEED.field)


def _run(inputs: Inputs, options: TrapOptions) -> Findings:
    chosen = options.model_dump(exclude={"species", "run", "sites", "traps"})
    settings = TrapSettings(**chosen, run=run_name(options.run))
    season = read_trap(
        inputs.one("catch"),
        inputs.optional("visits"),
        inputs.one("releases"),
        inputs.optional("recaptures"),
        inputs.every("conditions"),
        Wanted(options.species, options.sites, options.traps),
    )
    if inputs.year is not None:
        settings = of_brood(season, settings, inputs.year)
    result = estimate_trap(season, settings)
    tables = {"daily passage.csv": daily_table(result)}
    return Findings(headline(result), result, trap_sections(result), tables)


KIND = Kind(
    name="trap",
    title="Screw trap",
    about="Juvenile passage by day, life stage and run. File it under the parents' brood year.",
    slots=[
        Slot("catch", "Catch", "A CAMP export, or a table of date and count.", required=True),
        Slot("visits", "Trap visits", "When each trap fished, and the flow."),
        Slot("releases", "Efficiency releases", "Of all years.", required=True),
        Slot("recaptures", "Recaptures", "Unless the releases have a column of them."),
        Slot("conditions", "Flow and turbidity", "A daily table, or a gauge file.", many=True),
        MAPPING,
    ],
    options=TrapOptions,
    run=_run,
)
