"""A chart as SVG, for a report that must open and print anywhere without running a script."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from textwrap import wrap
from typing import Final

from markupsafe import Markup

from weirwatch_server.report.charts import COLOURS, Chart, Series
from weirwatch_server.report.formats import day, number

_WIDTH: Final = 760
_LEFT: Final = 72
_LETTER: Final = 7  # a generous width, since text cannot be measured here
_LINE: Final = 18
_WRAP: Final = 13  # between the lines of one label
_RULE: Final = "#e3e9ea"
_Ticks = list[tuple[float, str]]


def _tag(name: str, text: str = "", **attributes: object) -> Markup:
    pairs = (
        Markup(' {}="{}"').format(key.replace("_", "-"), round(v, 1) if isinstance(v, float) else v)
        for key, v in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), text)


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float  # on the page
    end: float
    ticks: _Ticks

    def at(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)


def _round_ticks(low: float, high: float, commas: bool = True) -> _Ticks:
    """About five round numbers that take in both ends."""
    high = high if high - low > 1e-9 * abs(low) else low + max(abs(low), 1)
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * times for times in (1, 2, 5, 10) if (high - low) / (unit * times) <= 6)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    values = [n * step for n in range(math.floor(low / step), math.ceil(high / step - 1e-9) + 1)]
    return [(v, number(v, digits).replace(",", "," * commas)) for v in values]


def _date_ticks(low: float, high: float) -> _Ticks:
    days = [date.fromordinal(n) for n in range(math.ceil(low), math.floor(high) + 1)]
    if len(days) > 60:
        days = [one for one in days if one.day == 1 or (one.day == 15 and len(days) < 130)]
    days = days[:: math.ceil(len(days) / 9) or 1]
    return [(one.toordinal(), day(one, year=high - low > 366)) for one in days]


def _x_axis(chart: Chart, right: float) -> tuple[_Axis, float]:
    """And the room that one bar has, on the page."""
    places = sorted({chart.along(x) for series in chart.series for x in series.x}) or [1.0]
    gap = chart.step
    low, high = places[0] - gap / 2, places[-1] + gap / 2
    ticks: _Ticks
    if chart.x_kind == "category":
        # Names are wrapped first, and thinned only if a word still has no room.
        letters = (right - _LEFT) / len(places) / (_LETTER - 1)
        lines = [
            wrap(name, max(int(letters), 10), break_long_words=False, max_lines=3, placeholder="…")
            for name in chart.categories
        ]
        every = math.ceil(max((len(line) for own in lines for line in own), default=1) / letters)
        ticks = [(n, "\n".join(own)) for n, own in enumerate(lines) if n % every == 0]
    elif chart.x_kind == "date":
        ticks = _date_ticks(low, high)
    else:
        ticks = [t for t in _round_ticks(low, high, commas=high > 9999) if low <= t[0] <= high]
    return _Axis(low, high, _LEFT, right, ticks), gap / (high - low) * (right - _LEFT)


def _ends(series: Series) -> Iterator[tuple[int, float, float]]:
    """The place, bottom and top of each value that is given."""
    for place, y in enumerate(series.y):
        low = series.low[place] if series.low else None
        high = series.high[place] if series.high else None
        if y is not None and series.mark == "bars":
            yield place, low or 0.0, (low or 0.0) + y
        elif y is not None:
            yield place, y if low is None else low, y if high is None else high


def _y_axis(chart: Chart, right: bool, top: float, bottom: float) -> _Axis:
    own = [series for series in chart.series if series.right == right]
    values = [value for series in own for _, *ends in _ends(series) for value in ends]
    if not right:
        values += [y for y, _ in chart.levels] + [0.0] * chart.from_zero
    ticks = _round_ticks(min(values, default=0.0), max(values, default=1.0))
    return _Axis(ticks[0][0], ticks[-1][0], bottom, top, ticks)


def _path(points: Sequence[tuple[float, float]]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _marks(series: Series, xs: list[float], axis: _Axis, room: float) -> Iterator[Markup]:
    colour, given = series.colour, [(n, axis.at(a), axis.at(b)) for n, a, b in _ends(series)]
    if series.mark in ("line", "band"):
        for _, unbroken in groupby(enumerate(given), lambda pair: pair[1][0] - pair[0]):
            run = [ends for _, ends in unbroken]
            tops = [(xs[n], top) for n, _, top in run]
            if series.mark == "band":
                outline = tops + [(xs[n], bottom) for n, bottom, _ in reversed(run)]
                if len(series.x) == 1:  # one day has no area to fill
                    (x, top), (_, bottom), half = *outline, room / 2
                    corners = (-half, top), (half, top), (half, bottom), (-half, bottom)
                    outline = [(x + aside, y) for aside, y in corners]
                yield _tag("polygon", points=_path(outline), fill=f"{colour}33")
                continue
            pen = {"stroke": colour, "stroke_width": 1.8, "stroke_linecap": "round", "fill": "none"}
            pen["stroke_dasharray"] = "5 5" if series.broken else "none"
            yield _tag("polyline", "", points=_path([tops[0], *tops]), **pen)
        return
    for n, bottom, top in given:
        if series.mark == "points":
            yield _tag("line", x1=xs[n], x2=xs[n], y1=bottom, y2=top, stroke=colour)
            yield _tag("circle", cx=xs[n], cy=axis.at(series.y[n] or 0.0), r=3.2, fill=colour)
            continue
        width, upper = room * (0.7 if room > 40 else 0.86), min(bottom, top)
        box = {"x": xs[n] - width / 2, "y": upper, "width": width, "height": abs(bottom - top)}
        paint = {"fill": f"{colour}55", "stroke": colour} if series.broken else {"fill": colour}
        yield _tag("rect", "", **box, **paint)
        if series.labels:
            yield _tag("text", series.labels[n], x=xs[n], y=upper - 5, text_anchor="middle")


def _legend(chart: Chart) -> tuple[list[Markup], float]:
    """And the height that it takes."""
    named = [series for series in chart.series if series.name]
    parts, x, y = [], _LEFT, 0
    for series in named if len(named) > 1 else ():
        width = 30 + _LETTER * len(series.name)
        x, y = (_LEFT, y + _LINE) if x + width > _WIDTH else (x, y)
        thick, fill = 3 if series.mark == "line" else 10, series.colour
        fill += "44" * (series.mark == "band" or (series.mark == "bars" and series.broken))
        parts.append(_tag("rect", x=x, y=y + 8 - thick / 2, width=14, height=thick, fill=fill))
        parts.append(_tag("text", series.name, x=x + 19, y=y + 12))
        x += width
    return parts, y + _LINE * (2 if parts else 1)


def _side(axis: _Axis, title: str, edge: float, outward: int) -> Iterator[Markup]:
    anchor = "start" if outward > 0 else "end"
    for value, label in axis.ticks:
        yield _tag("text", label, x=edge + 7 * outward, y=axis.at(value) + 4, text_anchor=anchor)
    turn = f"translate({edge + 60 * outward} {(axis.start + axis.end) / 2}) rotate({90 * outward})"
    yield _tag("text", title, transform=turn, text_anchor="middle")


def svg(chart: Chart) -> Markup:
    parts, top = _legend(chart)
    right = _WIDTH - (_LEFT if chart.two_sided or chart.aligned else 20)
    across, room = _x_axis(chart, right)
    wrapped = _WRAP * max((label.count("\n") for _, label in across.ticks), default=0)
    bottom = chart.height - _LINE * (2.4 if chart.x_title else 1.4) - wrapped
    left, second = (_y_axis(chart, side, top, bottom) for side in (False, True))
    span = {"x1": _LEFT, "x2": right}
    for value, _ in left.ticks:
        rule = _RULE if value else COLOURS["grey"]
        parts.append(_tag("line", "", **span, y1=left.at(value), y2=left.at(value), stroke=rule))
    parts += _side(left, chart.y_title, _LEFT, -1)
    parts += _side(second, chart.right_title, right, 1) if chart.two_sided else ()
    below = [
        (across.at(value), bottom + _LINE + row * _WRAP, line)
        for value, label in across.ticks
        for row, line in enumerate(label.splitlines())
    ]
    for x, y, label in [*below, ((_LEFT + right) / 2, bottom + 2 * _LINE + wrapped, chart.x_title)]:
        parts.append(_tag("text", label, x=x, y=y, text_anchor="middle"))
    for series in chart.series:
        xs = [across.at(chart.along(x)) for x in series.x]
        parts += _marks(series, xs, second if series.right else left, room)
    for level, name in chart.levels:
        y, pen = left.at(level), {"stroke": COLOURS["ink"], "stroke_dasharray": "2 3"}
        parts.append(_tag("line", "", **span, y1=y, y2=y, **pen))
        parts.append(_tag("text", name, x=right, y=y - 4, text_anchor="end"))
    frame = {"viewBox": f"0 0 {_WIDTH} {chart.height}", "font_size": 11.5, "fill": "#4b626b"}
    return _tag("svg", Markup().join(parts), role="img", aria_label=chart.title, **frame)
