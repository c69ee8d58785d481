"""Prints the sections of a report in a terminal, or writes them as a page with their charts."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from weirwatch import console

if TYPE_CHECKING:
    from weirwatch_server.report.sections import Section

ReportOption = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Also write the result and its plots as HTML.")
]


def show(result: object, sections: Sequence["Section"], as_json: bool, report: Path | None) -> None:
    from weirwatch_server.report.sections import Figures, Grid, Warnings

    if report:
        from weirwatch_server.report.document import report_html

        status = "Estimated from files."
        report.write_bytes(report_html(sections[0].title, status, sections, simulated=False))
    if as_json:
        console.print_json(result)
        return
    print(sections[0].title)
    warnings: list[str] = []
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, str):
            print(block)
        elif isinstance(block, Figures):
            for figure in block.items:
                print(f"  {figure.label}: {figure.value}" + f" ({figure.note})" * bool(figure.note))
        elif isinstance(block, Grid):
            print()
            console.print_table(block.header, block.rows, block.caption)
        elif isinstance(block, Warnings):
            warnings += block.items
    console.print_warnings(warnings)
