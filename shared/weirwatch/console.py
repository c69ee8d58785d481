"""What every command shares: its common options, and how it prints."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Literal

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from weirwatch.json_values import plain
from weirwatch.options import LEVEL, SEED

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
LevelOption = Annotated[float, typer.Option(**LEVEL.flag, help="Level of the interval.")]
SeedOption = Annotated[int, typer.Option(min=SEED.low, help="The same seed gives the same result.")]

_SPELLING = "If a file is ambiguous"
DateOrderOption = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option(help="How to read a date such as 01/02/2024.", rich_help_panel=_SPELLING),
]
DecimalOption = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(help="The decimal mark of a number such as 1,234.", rich_help_panel=_SPELLING),
]
EncodingOption = Annotated[
    str | None, typer.Option(help="The text encoding, such as cp1252.", rich_help_panel=_SPELLING)
]


def print_json(result: Any) -> None:
    print(json.dumps(plain(result), allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """The first column is set left and the rest right. Cells are text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, title=Text(title) if title else None, title_justify="left")
    for position, name in enumerate(header):
        table.add_column(Text(name), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    Console().print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}")


@contextmanager
def progress(task: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """A bar on standard error, when that is a terminal. Call the result with each step's size."""
    quiet = not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=quiet) as bar:
        handle = bar.add_task(task.replace("[", r"\["), total=total)
        yield lambda step: bar.advance(handle, step)
