"""A carcass survey, from files or from what its crews entered."""

from typing import Literal

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError, NotEstimableError
from weirwatch.options import CARCASS_REPLICATES, GRILSE_FEMALE_MM, GRILSE_MALE_MM, LEVEL, SEED
from weirwatch_server.analyses.kind import MAPPING, Files, Findings, Inputs, Kind, Slot
from weirwatch_server.carcasses.entries import records_csv
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.estimate.carcass import CarcassSettings, describe_survey, estimate_carcasses
from weirwatch_server.imports.carcass import read_carcasses, written_tables
from weirwatch_server.report.carcass import TITLE, carcass_sections, headline
from weirwatch_server.store.models.analyses import Analysis
from weirwatch_server.store.models.carcasses import CarcassSurvey

SLOTS = [
    Slot(
        "records",
        "Field records",
        "A row for each carcass handled. With neither these nor histories, the carcasses that "
        "crews entered for this brood year are used.",
    ),
    Slot("histories", "Capture histories", "As for escapeMR, in place of field records."),
    Slot("chops", "Chops", "With histories: chopped at first sight, by period."),
    Slot("covariates", "Covariates", "With histories: each tag's sex, length and the like."),
    Slot("intervals", "Intervals", "The time between periods, if it was unequal."),
    Slot("subsampling", "Subsampling", "k for each period, where every k-th carcass was handled."),
    Slot("periods", "Periods", "Each period's date, and covariates such as flow."),
]


class CarcassOptions(Fields):
    model: Literal[
        "auto", "best", "constant", "1", "2", "3", "4", "5", "6", "7", "8", "9", "jolly-seber"
    ] = Field("auto", description="Auto lets periods differ. Best and the numbers are escapeMR's.")
    time_varying: bool = Field(False, title="Try time-varying models")
    capture: Line = Field("", title="Capture terms", description="Your own model: time+length.")
    survival: Line = Field("", title="Survival terms", description="Your own model: sex+flow.")
    bootstrap: int = Field(
        CARCASS_REPLICATES.default, **CARCASS_REPLICATES.field, title="Bootstrap replicates"
    )
    fixed_total: bool = Field(
        False, title="escapeMR's bootstrap", description="It is a little too narrow."
    )
    level: float = Field(LEVEL.default, **LEVEL.field, title="Level of the interval")
    seed: int = Field(SEED.default, **SEED.field)
    subsampled: Literal["all", "untagged"] = Field(
        "all", title="Subsampling passed over", description="All kinds, or only the untagged."
    )
    species: Line = Field("chinook", description="To keep, of field records.")
    run: Line = Field("", description="To keep, of field records.")
    grilse_female_mm: float = Field(
        GRILSE_FEMALE_MM.default, **GRILSE_FEMALE_MM.field, title="Female grilse are under, mm"
    )
    grilse_male_mm: float = Field(
        GRILSE_MALE_MM.default, **GRILSE_MALE_MM.field, title="Male grilse are under, mm"
    )


def _gather(db: Session, analysis: Analysis) -> Files:
    if any(file.slot in ("records", "histories") for file in analysis.files):
        return {}
    query = select(CarcassSurvey).filter_by(river_id=analysis.river_id, year=analysis.year)
    surveys = {survey.name: survey for survey in db.scalars(query)}
    if not surveys:
        raise InputError(
            f"no carcasses were entered for {analysis.year}; choose records or histories"
        )
    if len(surveys) == 1 and not analysis.name:
        (analysis.name,) = surveys
    if analysis.name not in surveys:
        names = ", ".join(repr(name) if name else "a blank" for name in surveys)
        raise InputError(f"name: to use the entered carcasses, give their survey's name: {names}")
    return {"records": [("entered carcasses.csv", records_csv(db, surveys[analysis.name]))]}


def _run(inputs: Inputs, options: CarcassOptions) -> Findings:
    files = {slot.name: file for slot in SLOTS if (file := inputs.optional(slot.name))}
    settings = CarcassSettings(**options.model_dump(exclude={"species", "run"}))
    survey = read_carcasses(
        files, year=inputs.year, species=options.species, run=options.run or None
    )
    try:
        result = estimate_carcasses(survey, settings)
    except NotEstimableError as error:
        # The count and kinds of the carcasses still serve the reconciliation.
        result = describe_survey(survey, settings)
        result.warnings.insert(0, f"There is no estimate: {error}.")
    tables = written_tables(survey, result)
    return Findings(headline(result), result, carcass_sections(result), tables)


KIND = Kind(
    name="carcass",
    title=TITLE,
    about="Escapement from tagged carcasses, with sex, clips, lengths and pre-spawn deaths.",
    slots=[*SLOTS, MAPPING],
    options=CarcassOptions,
    run=_run,
    gather=_gather,
)
