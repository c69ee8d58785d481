"""A chart as plain data. Pages draw it with Plotly, and the report as SVG that needs no script.

Chart("Daily passage", y_title="Fish").band("90% interval", days, low, high).bars("Net", days, net)
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any, ClassVar, Final, Literal, Self

Colour = Literal["river", "salmon", "moss", "amber", "plum", "sky", "grey", "ink"]
COLOURS: Final[dict[Colour, str]] = {
    "river": "#11707f",
    "salmon": "#e0694b",
    "moss": "#5b8c3e",
    "amber": "#d39a1c",
    "plum": "#86589c",
    "sky": "#5aa5d6",
    "grey": "#9aa8ad",
    "ink": "#17303a",
}
Values = Iterable[float | None]
Position = date | float | str


@dataclass(frozen=True)
class Series:
    mark: Literal["line", "band", "bars", "points"]
    name: str  # empty keeps it out of the legend
    colour: str
    x: list[Position]
    y: list[float | None]
    # A band's edges, a point's error bar, or (low only) where a bar starts.
    low: list[float | None] | None = None
    high: list[float | None] | None = None
    labels: list[str] | None = None
    broken: bool = False  # a dashed line, or hatched bars
    right: bool = False


def _values(values: Values) -> list[float | None]:
    return [None if v is None or not math.isfinite(v) else float(v) for v in values]


def _position(value: Any) -> Position:
    if getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = value.astype("datetime64[s]").item()
    return value if isinstance(value, date | str) else float(value)


@dataclass
class Chart:
    """`x` holds dates, numbers or category names. None or NaN leaves a gap."""

    kind: ClassVar[str] = "chart"
    title: str
    x_title: str = ""
    y_title: str = ""
    right_title: str = ""
    note: str = ""
    height: int = 300
    from_zero: bool = True
    aligned: bool = False  # with a chart of two axes above or below it
    series: list[Series] = field(default_factory=list)
    levels: list[tuple[float, str]] = field(default_factory=list)

    def line(
        self,
        name: str,
        x: Iterable[Any],
        y: Values,
        colour: Colour | None = None,
        *,
        dashed: bool = False,
        right: bool = False,
    ) -> Self:
        """`right` puts it on a second axis."""
        return self._add("line", name, colour, x, y=_values(y), broken=dashed, right=right)

    def band(
        self, name: str, x: Iterable[Any], low: Values, high: Values, colour: Colour = "river"
    ) -> Self:
        top = _values(high)
        return self._add("band", name, colour, x, y=top, low=_values(low), high=top)

    def bars(
        self,
        name: str,
        x: Iterable[Any],
        y: Values,
        colour: Colour | None = None,
        *,
        base: Values | None = None,
        labels: Iterable[str] | None = None,
        hatched: bool = False,
    ) -> Self:
        """Each bar runs from `base`, or zero, for a length of `y`: so stacks and waterfalls."""
        low = None if base is None else _values(base)
        texts = None if labels is None else list(labels)
        return self._add(
            "bars", name, colour, x, y=_values(y), low=low, labels=texts, broken=hatched
        )

    def points(
        self,
        name: str,
        x: Iterable[Any],
        y: Values,
        colour: Colour | None = None,
        *,
        low: Values | None = None,
        high: Values | None = None,
    ) -> Self:
        if low is None or high is None:
            return self._add("points", name, colour, x, y=_values(y))
        ends = {"low": _values(low), "high": _values(high)}
        return self._add("points", name, colour, x, y=_values(y), **ends)

    def level(self, y: float, name: str = "") -> Self:
        """A dotted line across the chart."""
        self.levels.append((float(y), name))
        return self

    def _add(
        self, mark: Any, name: str, colour: Colour | None, x: Iterable[Any], **rest: Any
    ) -> Self:
        turn = sum(series.mark != "band" for series in self.series) % len(COLOURS)
        shade = COLOURS[colour or list(COLOURS)[turn]]
        self.series.append(Series(mark, name, shade, [_position(v) for v in x], **rest))
        return self

    @property
    def two_sided(self) -> bool:
        return any(series.right for series in self.series)

    def along(self, x: Position) -> float:
        """As a number: days for a date, and its place in order for a category."""
        if isinstance(x, datetime):
            return 1 + (x.replace(tzinfo=None) - datetime.min) / timedelta(days=1)
        if isinstance(x, date):
            return x.toordinal()
        return self.categories.index(x) if isinstance(x, str) else x

    @property
    def step(self) -> float:
        """The room for one bar, in the units of `along`."""
        barred = {x for series in self.series if series.mark == "bars" for x in series.x}
        spaced = barred if len(barred) > 1 else {x for series in self.series for x in series.x}
        return min((b - a for a, b in pairwise(sorted(set(map(self.along, spaced))))), default=1.0)

    @property
    def x_kind(self) -> Literal["date", "category", "linear"]:
        first = next((x for series in self.series for x in series.x), 0.0)
        if isinstance(first, date):
            return "date"
        return "category" if isinstance(first, str) else "linear"

    @property
    def categories(self) -> list[str]:
        """In order of first appearance."""
        return list(dict.fromkeys(x for s in self.series for x in s.x if isinstance(x, str)))
