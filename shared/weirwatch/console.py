"""What every command shares: its common options, and how it prints."""

import dataclasses
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from pathlib import PurePath
from typing import Annotated, Any, Literal

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
LevelOption = Annotated[float, typer.Option(min=0.5, max=0.999, help="Level of the interval.")]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]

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


def plain(value: Any) -> Any:
    """A result as JSON's own types. A number that is not finite becomes null."""
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | datetime | time):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    if dataclasses.is_dataclass(value):
        # A field kept out of the repr is working material, such as an array of replicates.
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value) if f.repr}
    if hasattr(value, "model_dump"):
        return plain(value.model_dump())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    return [plain(item) for item in value]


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
