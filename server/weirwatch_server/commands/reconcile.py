"""`weirwatch reconcile`."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from weirwatch import console
from weirwatch.errors import InputError, WeirwatchError
from weirwatch.species import wanted_species
from weirwatch_server.commands.option_kinds import file_option, further_option
from weirwatch_server.commands.sections_text import ReportOption, show

if TYPE_CHECKING:
    from weirwatch_server.estimate.reconcile import ReconcileSettings, Sources
    from weirwatch_server.imports.reconcile import BroodFiles

MAX_COMPARED = 60


def _source(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="SOURCE", help=text, rich_help_panel="Sources")


def _site(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The site's fish")


def _month_and_day(text: str) -> tuple[int, int]:
    try:
        day = date.fromisoformat(f"2001-{text}")
    except ValueError:
        raise InputError("--year-starts takes a month and day, such as 03-01") from None
    return day.month, day.day


def _with_other_years(
    sources: "Sources", files: "BroodFiles", span: str, settings: "ReconcileSettings"
) -> "Sources":
    from weirwatch_server.estimate.reconcile import reconcile

    match = re.fullmatch(r"(19\d\d|2[01]\d\d)-(19\d\d|2[01]\d\d)", span)
    if not match or not 0 <= int(match[2]) - int(match[1]) < MAX_COMPARED:
        raise InputError(f"--compare takes up to {MAX_COMPARED} years, such as 2013-2017")
    others, found, warnings = files.for_other_years(), {}, list(sources.warnings)
    for year in sorted({*range(int(match[1]), int(match[2]) + 1)} - {sources.year}):
        try:
            young = reconcile(others.sources(year, settings), settings).juveniles
        except WeirwatchError as error:
            warnings.append(f"{year} is not compared: {error}.")
            continue
        if young and young.survival and young.verdict != "impossible":
            found[year] = young.survival.estimate
        else:
            warnings.append(f"{year} is not compared: it has no possible estimate of survival.")
    return replace(sources, other_survival={**found, **sources.other_survival}, warnings=warnings)


def reconcile(
    counter: Annotated[str | None, _source("Also a folder or file of counter tables.")] = None,
    carcasses: Annotated[
        list[str] | None,
        _source(
            "Above the weir. Also field records. One for each reach.", "--carcasses", "--carcass"
        ),
    ] = None,
    harvest: Annotated[list[str] | None, _source("Fish kept by anglers above the weir.")] = None,
    hatchery_take: Annotated[
        list[str] | None, _source("Fish that a hatchery took above the weir.")
    ] = None,
    below: Annotated[list[str] | None, _source("Spawners below the weir. Repeatable.")] = None,
    redds: Annotated[str | None, _source("Above the weir: a number, or a table by year.")] = None,
    trap: Annotated[str | None, _source("Juveniles. Or give --catch and --releases.")] = None,
    year: Annotated[
        int | None, typer.Option(min=1900, max=2199, help="The brood year, in files of several.")
    ] = None,
    catch: Annotated[Path | None, file_option("The trap's catch.")] = None,
    visits: Annotated[Path | None, file_option("The trap's visits.")] = None,
    releases: Annotated[Path | None, file_option("The trap's efficiency releases.")] = None,
    recaptures: Annotated[Path | None, file_option("The trap's recaptures.")] = None,
    conditions: Annotated[
        list[Path] | None, file_option("Daily temperature and flow, or a gauge file. Repeatable.")
    ] = None,
    survival: Annotated[Path | None, file_option("Other years' egg-to-trap survival.")] = None,
    compare: Annotated[
        str | None,
        typer.Option(metavar="YEAR-YEAR", help="Work out those years' survival from these files."),
    ] = None,
    level: console.LevelOption = 0.90,
    seed: console.SeedOption = 0,
    days: Annotated[bool, typer.Option("--days", help="Print every day as well.")] = False,
    report: ReportOption = None,
    fecundity_slope: Annotated[float, _site("Eggs for each mm of fork length.")] = 11.14,
    fecundity_intercept: Annotated[float, _site("Eggs added to that.")] = -3066,
    female_share: Annotated[float, _site("Where carcasses do not give it.")] = 0.5,
    female_length_mm: Annotated[float, _site("Where carcasses do not give it.")] = 750,
    spawning_delay_days: Annotated[int, _site("From the weir to spawning.")] = 14,
    degree_days: Annotated[float, _site("From spawning to emergence, in C.")] = 950,
    fish_per_redd: Annotated[float, _site("For redds.")] = 2.0,
    trap_below: Annotated[
        Literal["weir", "river"],
        _site("The trap counts the young of spawners above the weir, or of the whole river."),
    ] = "weir",
    species: Annotated[str, further_option("The fish to take from raw files.")] = "chinook",
    run: Annotated[str | None, further_option("The run, in raw carcass and trap files.")] = None,
    sites: Annotated[
        list[str] | None, further_option("The trap's site in raw files. Repeatable.", "--site")
    ] = None,
    year_starts: Annotated[
        str, further_option("In a counter file of several years.", metavar="MM-DD")
    ] = "01-01",
    false_alarms: Annotated[float, further_option("The rate at which each test errs.")] = 0.05,
    date_order: console.DateOrderOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Check a brood year's counter, carcasses, redds and trap against each other, and combine them.

    Give whichever sources there are. A SOURCE is a result that `weirwatch estimate` saved with
    --json, or a number such as 120, or 4200+-300 with its standard error.

    Example: weirwatch reconcile --counter season/ --carcasses carcass.json --hatchery-take 350
    --trap trap.json --report brood.html
    """
    from weirwatch.tables import Spelling
    from weirwatch_server.estimate import reconcile as method
    from weirwatch_server.imports.reconcile import BroodFiles
    from weirwatch_server.report.reconciliation import reconciliation_sections

    settings = method.ReconcileSettings(
        level=level,
        false_alarms=false_alarms,
        seed=seed,
        fecundity_slope=fecundity_slope,
        fecundity_intercept=fecundity_intercept,
        female_share=female_share,
        female_length_mm=female_length_mm,
        spawning_delay_days=spawning_delay_days,
        degree_days=degree_days,
        fish_per_redd=fish_per_redd,
        trap_below=trap_below,
    )
    trap_files = {"catch": catch, "visits": visits, "releases": releases, "recaptures": recaptures}
    files = BroodFiles(
        counter=counter,
        carcasses=carcasses or (),
        harvest=harvest or (),
        hatchery_take=hatchery_take or (),
        below=below or (),
        redds=redds,
        trap=trap,
        trap_files={name: path for name, path in trap_files.items() if path},
        conditions=conditions or (),
        survival=survival,
        species=wanted_species(species),
        run=run,
        sites=sites or (),
        year_starts=_month_and_day(year_starts),
        spelling=Spelling(date_order, decimal, encoding),
    )
    with console.progress("Reading and estimating"):
        sources = files.sources(year, settings)
        if compare:
            sources = _with_other_years(sources, files, compare, settings)
        result = method.reconcile(sources, settings)
    show(result, reconciliation_sections(result), as_json, report, simulated=result.simulated)
    if days and not as_json:
        rows = [
            (d.date, d.method, *(f"{n:,.1f}" for n in (d.counter, d.estimate, d.low, d.high)))
            for d in result.days
        ]
        console.print_table(("Day", "How", "Counter", "Reconciled", "Low", "High"), rows)
