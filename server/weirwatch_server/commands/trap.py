"""`weirwatch estimate trap`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from weirwatch import console
from weirwatch.options import LEVEL, REPLICATES
from weirwatch_server.commands.option_kinds import (
    MappingOption,
    day_option,
    file_option,
    further_option,
)
from weirwatch_server.commands.sections_text import ReportOption, show


def _names(flag: str, text: str) -> Any:
    return further_option(f"{text} Repeatable.", flag)


def trap(
    releases: Annotated[Path, file_option("Efficiency releases, perhaps with their recaptures.")],
    catch: Annotated[Path | None, file_option("The catch. Without it, only efficiency.")] = None,
    visits: Annotated[Path | None, file_option("When each trap fished, and the flow.")] = None,
    recaptures: Annotated[Path | None, file_option("Marked fish caught again.")] = None,
    conditions: Annotated[
        list[Path] | None, file_option("Daily flow and turbidity, or a gauge file. Repeatable.")
    ] = None,
    start: Annotated[datetime | None, day_option("--from", "The first day.")] = None,
    end: Annotated[datetime | None, day_option("--to", "The last day.")] = None,
    efficiency: Annotated[
        str,
        typer.Option(
            metavar="best|constant|flow",
            help="The model. Also length, turbidity, year, or several, as flow+length.",
        ),
    ] = "best",
    method: Annotated[
        Literal["bootstrap", "watry"], typer.Option(help="Joint replicates, or the published way.")
    ] = "bootstrap",
    level: console.LevelOption = LEVEL.default,
    seed: console.SeedOption = 0,
    days: Annotated[bool, typer.Option("--days", help="Print every day as well.")] = False,
    report: ReportOption = None,
    species: Annotated[str, further_option("The fish to total.")] = "chinook",
    run: Annotated[str | None, further_option("Only this run, such as spring.")] = None,
    sites: Annotated[list[str] | None, _names("--site", "The site, as a file names it.")] = None,
    traps: Annotated[list[str] | None, _names("--trap", "Only this trap of the site.")] = None,
    selection: Annotated[
        Literal["qaicc", "stepwise"], further_option("How the best model is chosen.")
    ] = "qaicc",
    whole_days: Annotated[
        bool, further_option("Do not make up for part days, cones or traps out.", "--whole-days")
    ] = False,
    replicates: Annotated[
        int, further_option("Behind the interval.", **REPLICATES.flag)
    ] = REPLICATES.default,
    mapping: MappingOption = None,
    date_order: console.DateOrderOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Estimate juvenile passage at a screw trap, by day, life stage and run, with intervals.

    Example: weirwatch estimate trap --catch catch.csv --visits trap.csv --releases release.csv
    --recaptures recapture.csv --from 2023-10-01 --to 2024-06-30

    Example: weirwatch estimate trap --catch daily.csv --releases trials.csv --efficiency flow
    """
    from weirwatch.tables import Spelling
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.trap import TrapSettings, describe_efficiency, estimate_trap
    from weirwatch_server.imports.trap import Wanted, read_trap, run_name
    from weirwatch_server.report.trap import efficiency_section, trap_sections

    settings = TrapSettings(
        start=start.date() if start else None,
        end=end.date() if end else None,
        efficiency=efficiency,
        selection=selection,
        method=method,
        run=run_name(run),
        whole_days=whole_days,
        level=level,
        seed=seed,
        replicates=replicates,
    )
    paths = {"catch": catch, "visits": visits, "releases": releases, "recaptures": recaptures}
    given = table_files(
        {**paths, "conditions": conditions}, Spelling(date_order, decimal, encoding), mapping
    )
    with console.progress("Reading and estimating"):
        with given as files:
            season = read_trap(
                files.optional("catch"),
                files.optional("visits"),
                files.one("releases"),
                files.optional("recaptures"),
                files.every("conditions"),
                Wanted(species, sites or (), traps or ()),
            )
        result = estimate_trap(season, settings) if catch else None
    if result is None:
        described = describe_efficiency(season, settings)
        section = efficiency_section(described.efficiency, described.warnings)
        show(described, [section], as_json, report)
        return
    show(result, trap_sections(result), as_json, report)
    if days and not as_json:
        rows = [
            (
                d.date,
                d.method,
                f"{d.efficiency:.2%}",
                *(f"{n:,.0f}" for n in (d.estimate, d.low, d.high)),
            )
            for d in result.days
        ]
        console.print_table(("Day", "How", "Efficiency", "Passage", "Low", "High"), rows)
