"""A transition between life stages, over a river's stored years or a table of them."""

from typing import Annotated, Literal

from pydantic import Field
from sqlalchemy.orm import Session

from weirwatch.options import LEVEL
from weirwatch.tables import csv_bytes
from weirwatch_server.analyses.kind import MAPPING, Files, Findings, Inputs, Kind, Slot
from weirwatch_server.analyses.years import stored_years
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.estimate.lifestage import estimate_lifestage
from weirwatch_server.imports.lifestage import read_forms, read_points, read_years
from weirwatch_server.report.lifestage import lifestage_headline, lifestage_sections
from weirwatch_server.store.models.analyses import Analysis

_HINT = (
    "Joined by year. With none, the stored years are used: adults, carcasses, spawners, females, "
    "eggs, juveniles, fry, harvest, hatchery_share, spawning_flow_cfs and rearing_flow_cfs."
)


class LifeStageOptions(Fields):
    response: Annotated[Line, Field(min_length=1)] = Field(description="A column, such as redds.")
    predictors: list[Line] = Field(
        min_length=1, max_length=4, description="Columns, with commas between; parents first."
    )
    per: Line = Field("", title="Divide the response by", description="For survival: eggs.")
    stored: bool = Field(
        False,
        title="Add the stored years",
        description="To your own tables.",
    )
    scale: Literal["auto", "count", "share", "percent"] = Field("auto", title="The response is a")
    lag: int = Field(
        0, ge=-20, le=20, title="Lag in years", description="From predictors to response."
    )
    where: list[Line] = Field(
        [], max_length=20, title="Only rows with", description="Such as stream=Mill."
    )
    forms: list[Line] = Field(
        [],
        max_length=7,
        description="By default all that suit: constant, linear, through_origin, saturating, "
        "log_log, ricker, logit.",
    )
    criterion: Literal["aicc", "aic"] = Field("aicc", title="Rank by")
    at: list[Line] = Field(
        [], max_length=50, title="Predict at", description="300, 500; for two predictors 300:12.5."
    )
    level: float = Field(LEVEL.default, **LEVEL.field, title="Level of the interval")


def _gather(db: Session, analysis: Analysis) -> Files:
    options = analysis.options
    # Unnamed, each transition would supersede the one before.
    transition = f"{options['response']} on {' and '.join(options['predictors'])}"
    analysis.name = analysis.name or transition[:200]
    if analysis.files and not options["stored"]:
        return {}
    return {"stored": [("stored years.csv", csv_bytes(*stored_years(db, analysis.river_id)))]}


def _run(inputs: Inputs, options: LifeStageOptions) -> Findings:
    years = read_years(
        [*inputs.every("tables"), *inputs.every("stored")],
        options.response,
        options.predictors,
        per=options.per or None,
        scale=options.scale,
        lag=options.lag,
        where=options.where,
    )
    result = estimate_lifestage(
        years,
        forms=read_forms(options.forms),
        criterion=options.criterion,
        at=read_points(options.at),
        level=options.level,
    )
    return Findings(lifestage_headline(result), result, lifestage_sections(result))


KIND = Kind(
    name="lifestage",
    title="Life stages",
    about="How one stage follows from the one before, or from flow, over the years.",
    slots=[Slot("tables", "Yearly tables", _HINT, many=True), MAPPING],
    options=LifeStageOptions,
    run=_run,
    gather=_gather,
)
