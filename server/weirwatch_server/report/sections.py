"""A titled run of paragraphs, figures, tables and charts. All of its text stays text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from weirwatch_server.report.charts import Chart


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Figures:
    """Headline numbers, side by side. The first is the largest."""

    kind: ClassVar[str] = "figures"
    items: Sequence[Figure]


@dataclass(frozen=True)
class Grid:
    """A table of formatted cells. Its first `text_columns` are set left, and the rest right."""

    kind: ClassVar[str] = "grid"
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    text_columns: int = 1
    row_styles: Sequence[str] = ()  # for each row: "", "total" or "part"


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


@dataclass(frozen=True)
class Warnings:
    kind: ClassVar[str] = "warnings"
    items: Sequence[str]


Block = str | Figures | Grid | Chart | Bullets | Warnings


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    order: int = 50  # the counter's results are below 50, and its methods above 80
