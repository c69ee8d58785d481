"""`weirwatch estimate carcass`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from weirwatch import console
from weirwatch.errors import InputError, NotEstimableError
from weirwatch.options import CARCASS_REPLICATES, GRILSE_FEMALE_MM, GRILSE_MALE_MM, LEVEL
from weirwatch_server.commands.option_kinds import MappingOption
from weirwatch_server.commands.sections_text import ReportOption, show

_RECORDS, _SCHEDULE, _FURTHER = "Field records", "Survey periods", "Further choices"


def _file(text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar="FILE", help=text, rich_help_panel=panel)


def _in(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **more)


def carcass(
    histories: Annotated[
        Path | None, _file("A row for each tag: 0 unseen, 1 put back, 2 chopped.")
    ] = None,
    chops: Annotated[Path | None, _file("Chopped at first sight, by period.")] = None,
    covariates: Annotated[Path | None, _file("Each tag's sex, length and the like.")] = None,
    model: Annotated[
        str, typer.Option(help="auto, best, constant, escapeMR's 1 to 9, or jolly-seber.")
    ] = "auto",
    bootstrap: Annotated[
        int, typer.Option(help="Replicates; 0 gives no interval.", **CARCASS_REPLICATES.flag)
    ] = CARCASS_REPLICATES.default,
    level: console.LevelOption = LEVEL.default,
    seed: console.SeedOption = 0,
    records: Annotated[
        Path | None, _file("A row for each carcass handled, in place of histories.", _RECORDS)
    ] = None,
    year: Annotated[int | None, _in(_RECORDS, "The season, if there are several.")] = None,
    species: Annotated[str, _in(_RECORDS, "The species to keep.")] = "chinook",
    run: Annotated[str | None, _in(_RECORDS, "The run to keep, such as winter.")] = None,
    intervals: Annotated[Path | None, _file("The time between periods.", _SCHEDULE)] = None,
    subsampling: Annotated[
        Path | None, _file("k for each period, where every k-th carcass was handled.", _SCHEDULE)
    ] = None,
    subsampled: Annotated[
        Literal["all", "untagged"], _in(_SCHEDULE, "Which carcasses subsampling passed over.")
    ] = "all",
    periods: Annotated[
        Path | None, _file("Each period's date, and covariates such as flow.", _SCHEDULE)
    ] = None,
    capture: Annotated[str, _in(_FURTHER, "Terms for capture, such as time+length.")] = "",
    survival: Annotated[str, _in(_FURTHER, "Terms for survival, such as sex+flow.")] = "",
    time_varying: Annotated[
        bool, _in(_FURTHER, "Let three time-varying models compete for best.", "--time-varying")
    ] = False,
    fixed_total: Annotated[
        bool, _in(_FURTHER, "escapeMR's bootstrap, which is a little narrow.", "--fixed-total")
    ] = False,
    grilse_female_mm: Annotated[
        float, _in(_FURTHER, "Shorter females are grilse.", **GRILSE_FEMALE_MM.flag)
    ] = GRILSE_FEMALE_MM.default,
    grilse_male_mm: Annotated[
        float, _in(_FURTHER, "Shorter males are grilse.", **GRILSE_MALE_MM.flag)
    ] = GRILSE_MALE_MM.default,
    describe: Annotated[
        bool, _in(_FURTHER, "Only check and describe the carcasses.", "--describe")
    ] = False,
    tables: Annotated[
        Path | None,
        typer.Option(file_okay=False, help="A folder for escapeMR's tables, and doubts.csv."),
    ] = None,
    report: ReportOption = None,
    mapping: MappingOption = None,
    date_order: console.DateOrderOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Estimate escapement from a mark-recapture survey of carcasses.

    Example: weirwatch estimate carcass --histories CH.csv --chops Chops.csv --covariates Covars.csv

    Example: weirwatch estimate carcass --records field.xlsx --year 2024 --report survey.html
    """
    from weirwatch.tables import Spelling, csv_bytes
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.carcass import (
        CarcassSettings,
        describe_survey,
        estimate_carcasses,
    )
    from weirwatch_server.imports.carcass import read_carcasses, written_tables
    from weirwatch_server.report.carcass import carcass_sections

    settings = CarcassSettings(
        model=model.strip().lower(),
        capture=capture,
        survival=survival,
        time_varying=time_varying,
        subsampled=subsampled,
        bootstrap=bootstrap,
        fixed_total=fixed_total,
        level=level,
        seed=seed,
        grilse_female_mm=grilse_female_mm,
        grilse_male_mm=grilse_male_mm,
    )
    paths = {"histories": histories, "chops": chops, "covariates": covariates, "records": records}
    paths |= {"intervals": intervals, "subsampling": subsampling, "periods": periods}
    with table_files(paths, Spelling(date_order, decimal, encoding), mapping) as given:
        files = {role: given.one(role) for role in given.files}
        survey = read_carcasses(files, year=year, species=species, run=run)
    with console.progress("Fitting and resampling", bootstrap or None) as advance:
        if describe:
            result = describe_survey(survey, settings)
        else:
            try:
                result = estimate_carcasses(survey, settings, advance)
            except NotEstimableError as error:
                raise NotEstimableError(f"{error}; --describe gives all but the estimate") from None
    if tables:
        written = {tables / name: table for name, table in written_tables(survey, result).items()}
        read = [path for path in paths.values() if path]
        if lost := [new for new in written if new.exists() and any(map(new.samefile, read))]:
            raise InputError(f"--tables would write over {lost[0]}, which is an input")
        tables.mkdir(parents=True, exist_ok=True)
        for path, table in written.items():
            path.write_bytes(csv_bytes(*table))
    show(result, carcass_sections(result), as_json, report)
