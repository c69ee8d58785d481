"""`weirwatch estimate routes`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from weirwatch import console
from weirwatch.options import LEVEL
from weirwatch_server.commands.option_kinds import MappingOption
from weirwatch_server.commands.sections_text import ReportOption, show


def routes(
    network: Annotated[Path, typer.Option(help="The stations and routes, in TOML.")],
    detections: Annotated[list[Path], typer.Option(help="tag, station, time. Repeatable.")],
    releases: Annotated[Path | None, typer.Option(help="Every tagged fish: tag, time.")] = None,
    group: Annotated[str | None, typer.Option(help="Only this release group.")] = None,
    fix: Annotated[
        list[str] | None, typer.Option(help="A known parameter, such as P_A3=0. Repeatable.")
    ] = None,
    tie: Annotated[
        list[str] | None, typer.Option(help="Equal parameters, such as S_A2=S_A3. Repeatable.")
    ] = None,
    pool: Annotated[bool, typer.Option("--pool", help="Fit the branches as one river.")] = False,
    profile: Annotated[
        Literal["all", "routes", "none"], typer.Option(help="What gets a profile interval.")
    ] = "all",
    level: console.LevelOption = LEVEL.default,
    histories: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write the histories as CSV.")
    ] = None,
    report: ReportOption = None,
    mapping: MappingOption = None,
    date_order: console.DateOrderOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Estimate survival and routing through a river network from acoustic detections.

    Example: weirwatch estimate routes --network examples/routes/perry-2010.toml
    --detections heard.csv --releases tagged.csv --fix P_A3=0 --tie S_A2=S_A3
    """
    from weirwatch.tables import Spelling, TableFile, csv_bytes
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.routes import estimate_routes
    from weirwatch_server.imports.routes import read_network, read_study
    from weirwatch_server.report.routes import history_table, routes_sections

    spelling = Spelling(date_order, None, encoding)
    river = read_network(TableFile(network, spelling), fix=fix or (), tie=tie or ())
    given = table_files({"detections": detections, "releases": releases}, spelling, mapping)
    with console.progress("Reading detections"), given as files:
        study = read_study(river, files.every("detections"), files.optional("releases"), group)
    with console.progress("Fitting", 1) as advance:
        result = estimate_routes(
            river,
            study.tracks,
            study.gates,
            pool=pool,
            level=level,
            profile=profile,
            warnings=study.warnings,
            advance=advance,
        )
    if histories:
        histories.write_bytes(csv_bytes(*history_table(result)))
    show(result, routes_sections(result), as_json, report)
