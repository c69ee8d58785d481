"""`weirwatch estimate readers`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from weirwatch import console
from weirwatch_server.commands.option_kinds import MappingOption


def readers(
    path: Annotated[
        Path, typer.Argument(help="reader, file, count and perhaps period; or a half-hour sheet.")
    ],
    mapping: MappingOption = None,
    date_order: console.DateOrderOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Measure how well readers agree (CV and APE), on the periods that all of them read.

    Example: weirwatch estimate readers test_set.csv
    """
    from weirwatch.tables import Spelling
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.readers import Spread, reader_agreement
    from weirwatch_server.imports.viewings import read_viewings

    with table_files({"viewings": path}, Spelling(date_order, decimal, encoding), mapping) as files:
        viewings, warnings = read_viewings(files.one("viewings"))
    result = reader_agreement(viewings)
    result = replace(result, warnings=warnings + result.warnings)
    if as_json:
        console.print_json(result)
        return

    def shown(spread: Spread) -> list[str]:
        return [f"{spread.cv:.3f}", f"{spread.ape:.3f}", "flagged" * spread.flagged]

    if result.within:
        rows = [[own.reader, own.files, *shown(own.spread)] for own in result.within]
        console.print_table(["reader", "files", "CV", "APE", ""], rows, "Within each reader")
    if result.overall:
        rows = [
            [
                c.file,
                c.periods,
                ", ".join(f"{r} {n:g}" for r, n in c.counts.items()),
                *shown(c.spread),
            ]
            for c in result.between
        ]
        rows.append(["average", "", "", *shown(result.overall)])
        console.print_table(["file", "periods", "counts", "CV", "APE", ""], rows, "Between readers")
    console.print_warnings(result.warnings)
