"""Prints the sections of a report in a terminal, or writes them as a page with their charts."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from weirwatch import console

if TYPE_CHECKING:
    from weirwatch_server.report.sections import Block, Section

ReportOption = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Also write the result and its plots as HTML.")
]


def show(
    result: object,
    sections: Sequence["Section"],
    as_json: bool,
    report: Path | None,
    *,
    simulated: bool = False,
) -> None:
    if report:
        from weirwatch_server.report.document import report_html

        status = "Estimated from files."
        report.write_bytes(report_html(sections[0].title, status, sections, simulated=simulated))
    if as_json:
        console.print_json(result)
        return
    from weirwatch_server.report.charts import Chart

    for number, section in enumerate(sections):
        if blocks := [block for block in section.blocks if not isinstance(block, Chart)]:
            print("\n" * bool(number) + section.title)
        for block in blocks:
            _print_block(block)


def _print_block(block: "Block") -> None:
    from weirwatch_server.report.sections import Bullets, Figures, Grid, Warnings

    if isinstance(block, str):
        print(block)
    elif isinstance(block, Figures):
        for figure in block.items:
            print(f"  {figure.label}: {figure.value}" + f" ({figure.note})" * bool(figure.note))
    elif isinstance(block, Grid):
        print()
        console.print_table(block.header, block.rows, block.caption)
    elif isinstance(block, Bullets):
        for item in block.items:
            print(f"  - {item}")
    elif isinstance(block, Warnings):
        console.print_warnings(block.items)
