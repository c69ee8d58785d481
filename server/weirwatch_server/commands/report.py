"""`weirwatch report`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from weirwatch.console import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    JsonOption,
    print_json,
    print_warnings,
    progress,
)
from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch.species import wanted_species
from weirwatch_server.commands.options import DATA, DataOption

_FILES, _STORED = "For files", "For a stored season"


def _for_files(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=_FILES, **more)


def _day(text: str, flag: str) -> Any:
    return _for_files(text, flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")


def report(
    path: Annotated[
        Path | None,
        typer.Argument(exists=True, help="A counter folder, a zip of one, or one file of counts."),
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "--output", "-o", dir_okay=False, help="The file to write.")
    ] = Path("report.html"),
    season: Annotated[
        str | None, typer.Option(help="Its name or number.", rich_help_panel=_STORED)
    ] = None,
    version: Annotated[
        int | None,
        typer.Option(help="A final version, and not the latest estimate.", rich_help_panel=_STORED),
    ] = None,
    data: DataOption = DATA,
    title: Annotated[str | None, _for_files("The report's heading.")] = None,
    species: Annotated[str | None, _for_files("The fish to total.", show_default="chinook")] = None,
    start: Annotated[datetime | None, _day("First day.", "--from")] = None,
    end: Annotated[datetime | None, _day("Last day.", "--to")] = None,
    level: Annotated[float | None, _for_files("Of the interval.", show_default="0.90")] = None,
    seed: Annotated[int | None, _for_files("The same seed gives the same result.")] = None,
    method: Annotated[
        Literal["ledger", "plan"] | None, _for_files("How to estimate.", show_default="ledger")
    ] = None,
    extra: Annotated[
        list[Path] | None,
        _for_files(
            "Another table or a gauge file. Repeatable.", "--with", exists=True, dir_okay=False
        ),
    ] = None,
    mapping: Annotated[Path | None, _for_files("For an unknown layout.", exists=True)] = None,
    zone: Annotated[str | None, _for_files("The site's, such as America/Toronto.")] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a season's report as one printable HTML file, from files or from a server's data.

    Example: weirwatch report fall-2024/ --title "Alder Weir, fall 2024" --out fall-2024.html

    Example: weirwatch report --data weirwatch-data --season "Fall 2024" --version 1
    """
    from weirwatch.tables import Spelling
    from weirwatch_server.report.formats import interval, number, percent

    species = species and wanted_species(species)
    chosen = {"species": species, "level": level, "seed": seed, "method": method}
    changes = {name: value for name, value in chosen.items() if value is not None}
    days = {name: day.date() for name, day in (("start", start), ("end", end)) if day}
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}")
    with progress("Writing the report"):
        if path is None:
            from weirwatch_server.exports.stored_report import stored_report

            if changes or days or title or extra or mapping or zone:
                raise InputError("a stored season has its own settings; change them on its page")
            written = stored_report(data, season, version)
        else:
            from weirwatch_server.exports.from_files import files_report

            if season or version:
                raise InputError("give either files or --season, not both")
            inputs = [path, *(extra or []), *([mapping] if mapping else [])]
            if out.exists() and any(map(out.samefile, inputs)):
                raise InputError(f"{out} is the input; choose another --out")
            spelling = Spelling(date_order, decimal, encoding)
            written = files_report(
                path, title, {**changes, **days}, spelling, mapping, zone, extra=extra or ()
            )
    out.write_bytes(written.html)
    result = written.result
    if as_json:
        print_json(
            {"report": out, "matches_frozen": written.matches_frozen, **(plain(result) or {})}
        )
        return
    print(f"Wrote {out}\n{written.status}")
    if result is not None:
        spread = interval(result.low, result.high, f"{percent(result.level)} interval")
        mark = " (simulated)" * result.simulated
        print(
            f"{number(result.estimate)} {result.species}, {spread}{mark}".replace(
                "\N{MINUS SIGN}", "-"
            )
        )
        print_warnings(result.warnings)
