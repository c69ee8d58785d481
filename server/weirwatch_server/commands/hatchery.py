"""`weirwatch estimate hatchery`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from weirwatch import console
from weirwatch.options import LEVEL
from weirwatch_server.commands.option_kinds import MappingOption
from weirwatch_server.commands.sections_text import ReportOption, show


def _one_stratum(text: str, least: int) -> Any:
    return typer.Option(help=text, min=least, max=10**9, rich_help_panel="In place of --samples")


def hatchery(
    releases: Annotated[Path, typer.Option(help="tag_code, brood_year, tagged, released.")],
    recoveries: Annotated[Path, typer.Option(help="Clipped fish: tag_code, status.")],
    samples: Annotated[
        Path | None, typer.Option(help="stratum, escapement, examined, clipped.")
    ] = None,
    ages: Annotated[
        Path | None, typer.Option(help="Aged fish, to split natural fish by age.")
    ] = None,
    year: Annotated[int | None, typer.Option(help="Of the run, if no column gives it.")] = None,
    escapement: Annotated[float | None, _one_stratum("All the spawners.", 1)] = None,
    escapement_se: Annotated[float | None, _one_stratum("Its standard error.", 0)] = None,
    examined: Annotated[
        int | None, _one_stratum("Fish whose adipose fin could be judged.", 1)
    ] = None,
    clipped: Annotated[int | None, _one_stratum("Those of them that were clipped.", 0)] = None,
    shed: Annotated[
        Literal["releases", "heads"] | None,
        typer.Option(help="What allows for shed tags.", show_default="releases, if they say"),
    ] = None,
    counter: Annotated[
        Path | None, typer.Option(help="The JSON of `estimate counter`, to compare clip shares.")
    ] = None,
    catch_sample: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write the catch/sample summary.")
    ] = None,
    level: console.LevelOption = LEVEL.default,
    seed: console.SeedOption = 0,
    report: ReportOption = None,
    mapping: MappingOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Expand coded-wire tags to hatchery and natural escapement, by release group and age.

    Example: weirwatch estimate hatchery --releases releases.csv --recoveries heads.csv
    --samples samples.csv --year 2024
    """
    from weirwatch.tables import Spelling, TableFile, csv_bytes
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.hatchery import estimate_hatchery
    from weirwatch_server.imports.hatchery import read_clip_share, read_tag_survey
    from weirwatch_server.report import hatchery as layout

    paths = {"releases": releases, "recoveries": recoveries, "samples": samples, "ages": ages}
    with console.progress("Reading and estimating"):
        with table_files(paths, Spelling(None, decimal, encoding), mapping) as files:
            survey = read_tag_survey(
                files.one("releases"),
                files.one("recoveries"),
                files.optional("samples"),
                files.optional("ages"),
                year=year,
                escapement=escapement,
                escapement_se=escapement_se,
                examined=examined,
                clipped=clipped,
            )
        clips = read_clip_share(TableFile(counter)) if counter else None
        result = estimate_hatchery(survey, shed=shed, counter_clips=clips, level=level, seed=seed)
    if catch_sample:
        catch_sample.write_bytes(csv_bytes(*layout.catch_sample(result)))
    show(result, layout.hatchery_sections(result), as_json, report)
