"""Coded-wire tags, checked against the clips that the river's counter saw."""

import json
from typing import Annotated, Literal

from pydantic import Field
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch.options import LEVEL, SEED
from weirwatch_server.analyses.kind import MAPPING, Files, Findings, Inputs, Kind, Slot
from weirwatch_server.analyses.years import counter_results
from weirwatch_server.core.fields import BLANK_IS_NONE, Fields, Line
from weirwatch_server.estimate.hatchery import estimate_hatchery
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.hatchery import read_clip_share, read_tag_survey
from weirwatch_server.report.hatchery import catch_sample, hatchery_headline, hatchery_sections
from weirwatch_server.seasons.estimates.published import published
from weirwatch_server.store.models.analyses import Analysis

_Fish = Annotated[Annotated[int, Field(ge=0, le=10**9)] | None, BLANK_IS_NONE]
_Amount = Annotated[Annotated[float, Field(ge=0, le=10**9)] | None, BLANK_IS_NONE]
_NUMBERS = {"escapement", "escapement_se", "examined", "clipped"}


class HatcheryOptions(Fields):
    escapement: _Amount = Field(None, description="This and the next three, in place of samples.")
    escapement_se: _Amount = Field(None, title="Its standard error")
    examined: _Fish = Field(None, title="Fish examined for a clip")
    clipped: _Fish = Field(None, title="Fish that were clipped")
    shed: Annotated[Literal["releases", "heads"] | None, BLANK_IS_NONE] = Field(
        None, title="Take shed tags from", description="By default the releases, if they say."
    )
    counter: Line = Field(
        "",
        title="Counter to compare with",
        description="Its site or season, if the year has several; or none.",
    )
    level: float = Field(LEVEL.default, **LEVEL.field, title="Level of the interval")
    seed: int = Field(SEED.default, **SEED.field)


def _gather(db: Session, analysis: Analysis) -> Files:
    wanted = analysis.options["counter"].casefold()
    if wanted == "none":
        return {}
    shares = {
        f"{season.site.name} {season.name}": plain(share)
        for season, _ in counter_results(db, analysis.river_id)
        if season.brood_year == analysis.year
        and (own := published(db, season).own)
        and (share := own.result.clip_share)
    }
    chosen = [name for name in shares if name.casefold() == wanted]
    chosen = chosen or [name for name in shares if wanted in name.casefold()]
    if len(chosen) > 1 or (wanted and not chosen):
        raise InputError(f"counter: write one of: {some([*shares, 'none'])}")
    return {
        "counter": [
            (
                "counter clips.json",
                json.dumps({"season": name, "clip_share": shares[name]}).encode(),
            )
            for name in chosen
        ]
    }


def _run(inputs: Inputs, options: HatcheryOptions) -> Findings:
    survey = read_tag_survey(
        inputs.one("releases"),
        inputs.one("recoveries"),
        inputs.optional("samples"),
        inputs.optional("ages"),
        year=inputs.year,
        **options.model_dump(include=_NUMBERS),
    )
    counter = inputs.optional("counter")
    result = estimate_hatchery(
        survey,
        shed=options.shed,
        counter_clips=read_clip_share(counter) if counter else None,
        level=options.level,
        seed=options.seed,
    )
    tables = {"catch-sample.csv": catch_sample(result)}
    return Findings(hatchery_headline(result), result, hatchery_sections(result), tables)


KIND = Kind(
    name="hatchery",
    title="Hatchery share",
    about="Hatchery and natural spawners by release group and age, from coded-wire tags.",
    slots=[
        Slot("releases", "Releases", "tag_code, brood_year, tagged, released; or from RMIS.", True),
        Slot("recoveries", "Recoveries", "A row for each clipped fish: tag_code, status.", True),
        Slot("samples", "Samples", "stratum, escapement, escapement_se, examined, clipped."),
        Slot("ages", "Ages", "Aged fish, to split natural spawners by age: age, count."),
        MAPPING,
    ],
    options=HatcheryOptions,
    run=_run,
    gather=_gather,
)
