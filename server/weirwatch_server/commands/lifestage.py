"""`weirwatch estimate lifestage`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from weirwatch import console
from weirwatch.options import LEVEL
from weirwatch_server.commands.option_kinds import MappingOption
from weirwatch_server.commands.sections_text import ReportOption, show


def lifestage(
    table: Annotated[Path, typer.Argument(help="A table with a row for each year.")],
    response: Annotated[str, typer.Option(help="The column to explain, such as redds.")],
    predictors: Annotated[
        list[str],
        typer.Option("--predictor", help="The stage before, or flow. Repeatable, parents first."),
    ],
    others: Annotated[
        list[Path] | None, typer.Option("--with", help="A table to join by year. Repeatable.")
    ] = None,
    per: Annotated[
        str | None, typer.Option(help="A column to divide the response by, giving survival.")
    ] = None,
    scale: Annotated[
        Literal["auto", "count", "share", "percent"], typer.Option(help="What the response is.")
    ] = "auto",
    lag: Annotated[
        int, typer.Option(min=-20, max=20, help="Years from the predictors to the response.")
    ] = 0,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only such rows.")
    ] = None,
    forms: Annotated[
        list[str] | None,
        typer.Option(
            "--form",
            help="Fit only this: constant, linear, through_origin, saturating, log_log, ricker "
            "or logit. Repeatable.",
        ),
    ] = None,
    criterion: Annotated[Literal["aicc", "aic"], typer.Option(help="Ranks the forms.")] = "aicc",
    at: Annotated[
        list[str] | None,
        typer.Option(help="Predict at this value; for two predictors, 300:12.5. Repeatable."),
    ] = None,
    level: console.LevelOption = LEVEL.default,
    report: ReportOption = None,
    mapping: MappingOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Fit and rank the ways in which one life stage follows from another, or from flow.

    Example: weirwatch estimate lifestage years.csv --response redds --predictor adults --at 300

    Example: weirwatch estimate lifestage years.csv --response fry --per eggs --predictor flow
    """
    from weirwatch.tables import Spelling
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.lifestage import estimate_lifestage
    from weirwatch_server.imports.lifestage import read_forms, read_points, read_years
    from weirwatch_server.report.lifestage import lifestage_sections

    paths = {"years": [table, *(others or ())]}
    with table_files(paths, Spelling(None, decimal, encoding), mapping) as files:
        years = read_years(
            files.every("years"),
            response,
            predictors,
            per=per,
            scale=scale,
            lag=lag,
            where=where or (),
        )
    result = estimate_lifestage(
        years,
        forms=read_forms(forms or ()),
        criterion=criterion,
        at=read_points(at or ()),
        level=level,
    )
    show(result, lifestage_sections(result), as_json, report)
