"""`weirwatch estimate harvest`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from weirwatch import console
from weirwatch.options import LEVEL, SHORTEST_INTERVIEW_HOURS
from weirwatch_server.commands.option_kinds import MappingOption, day_option
from weirwatch_server.commands.sections_text import ReportOption, show


def harvest(
    counts: Annotated[Path, typer.Option(help="Roving counts: date, section, anglers.")],
    interviews: Annotated[Path, typer.Option(help="Interviews: date, section, hours, kept.")],
    species: Annotated[str, typer.Option(help="The fish to total.")] = "chinook",
    day_hours: Annotated[
        float | None, typer.Option(min=0.5, max=24, help="The fishing day, if no column gives it.")
    ] = None,
    kind: Annotated[
        Literal["roving", "access"] | None,
        typer.Option(help="Of interview, if no column gives it."),
    ] = None,
    start: Annotated[datetime | None, day_option("--from", "The fishery's first day.")] = None,
    end: Annotated[datetime | None, day_option("--to", "Its last day.")] = None,
    sections: Annotated[
        list[str] | None, typer.Option("--section", help="Only this section. Repeatable.")
    ] = None,
    holidays: Annotated[
        list[datetime] | None, day_option("--holiday", "Counts as a weekend day. Repeatable.")
    ] = None,
    closed: Annotated[
        list[datetime] | None, day_option("--closed", "A day with no fishing. Repeatable.")
    ] = None,
    shortest_hours: Annotated[
        float,
        typer.Option(
            **SHORTEST_INTERVIEW_HOURS.flag, help="Roving interviews of less are left out."
        ),
    ] = SHORTEST_INTERVIEW_HOURS.default,
    systematic_days: Annotated[
        bool, typer.Option("--systematic-days", help="Sampled days were evenly spaced.")
    ] = False,
    systematic_interviews: Annotated[
        bool, typer.Option("--systematic-interviews", help="Every nth angler was interviewed.")
    ] = False,
    level: console.LevelOption = LEVEL.default,
    strata: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write every stratum as CSV.")
    ] = None,
    report: ReportOption = None,
    mapping: MappingOption = None,
    date_order: console.DateOrderOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Estimate angler effort, and fish kept and released, by section, month and day type.

    Example: weirwatch estimate harvest --counts counts.csv --interviews talks.csv --day-hours 12
    """
    from weirwatch.tables import Spelling, csv_bytes
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.harvest import HarvestSettings, estimate_harvest
    from weirwatch_server.imports.harvest import read_creel
    from weirwatch_server.report.harvest import harvest_sections, strata_table

    settings = HarvestSettings(
        start=start.date() if start else None,
        end=end.date() if end else None,
        sections=sections or (),
        holidays=[day.date() for day in holidays or ()],
        closed=[day.date() for day in closed or ()],
        shortest_hours=shortest_hours,
        systematic_days=systematic_days,
        systematic_interviews=systematic_interviews,
        level=level,
    )
    paths = {"counts": counts, "interviews": interviews}
    with console.progress("Reading and estimating"):
        with table_files(paths, Spelling(date_order, decimal, encoding), mapping) as files:
            creel = read_creel(
                *map(files.one, paths), species=species, day_hours=day_hours, kind=kind
            )
        result = estimate_harvest(creel, settings)
    if strata:
        strata.write_bytes(csv_bytes(*strata_table(result)))
    show(result, harvest_sections(result), as_json, report)
