"""A chart as SVG, for a report that must open and print anywhere without running a script."""

import io
import re
import threading
import warnings
from datetime import date
from textwrap import wrap
from typing import Any, Final

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, DayLocator, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from weirwatch_server.report.charts import COLOURS, Chart, Series
from weirwatch_server.report.formats import day

_WIDTH: Final = 760  # points
_LETTERS_ACROSS: Final = 104  # of a tick's label, with room between labels
_TEXT: Final = "#4b626b"
_STYLE: Final[dict[Any, Any]] = {
    "svg.fonttype": "none",  # text stays text, so it can be searched and read aloud
    "svg.hashsalt": "weirwatch",  # the same chart gives the same bytes
    "text.parse_math": False,  # a "$" in a user's label is no formula
    "font.size": 11,
    "text.color": _TEXT,
    "axes.labelcolor": _TEXT,
    "xtick.color": _TEXT,
    "ytick.color": _TEXT,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "axes.linewidth": 0,
    "axes.axisbelow": True,
    "grid.color": "#e3e9ea",
}
_STYLE_LOCK: Final = threading.Lock()  # Matplotlib's settings belong to the whole process
_Numbers = NDArray[np.float64]


def _numbers(values: list[float | None] | None) -> _Numbers:
    return np.array(values or [], dtype=float)


def _places(chart: Chart, series: Series) -> _Numbers:
    if chart.x_kind == "date":
        return np.asarray(date2num(series.x), np.float64)  # type: ignore[no-untyped-call]
    return _numbers([chart.along(x) for x in series.x])


def _bars(axes: Axes, series: Series, x: _Numbers, width: float) -> Any:
    """One collection, since a season's days drawn one by one take ten times as long."""
    y = _numbers(series.y)
    base = np.nan_to_num(_numbers(series.low)) if series.low else np.zeros_like(y)
    given = np.flatnonzero(~np.isnan(y))
    left, right, top = x - width / 2, x + width / 2, base + y
    boxes = [
        [(left[n], base[n]), (left[n], top[n]), (right[n], top[n]), (right[n], base[n])]
        for n in given
    ]
    fill = f"{series.colour}55" if series.broken else series.colour
    bars = PolyCollection(
        boxes, facecolor=fill, edgecolor=series.colour if series.broken else "none"
    )
    axes.add_collection(bars)
    for n in given if series.labels else ():
        label, at = (series.labels or [])[n], (x[n], max(base[n], top[n]))
        axes.annotate(label, at, (0, 3), textcoords="offset points", ha="center", va="bottom")
    return bars


def _draw(axes: Axes, series: Series, x: _Numbers, step: float) -> Any:
    """Returns what stands for the series in the legend."""
    y, low, high = _numbers(series.y), _numbers(series.low), _numbers(series.high)
    match series.mark:
        case "bars":
            return _bars(axes, series, x, step * (0.7 if len(x) < 16 else 0.86))
        case "band":
            if len(x) == 1:  # one day has no area to fill
                x, low, high = x + np.array([-step, step]) / 2, low.repeat(2), high.repeat(2)
            return axes.fill_between(x, low, high, color=f"{series.colour}33", linewidth=0)
        case "points":
            if len(low):
                axes.vlines(x, low, high, color=series.colour, linewidth=1)
            return axes.plot(x, y, "o", color=series.colour, markersize=6)[0]
    missing = np.isnan(np.r_[np.nan, y, np.nan])
    alone = np.flatnonzero(missing[:-2] & missing[2:] & ~missing[1:-1])  # no line reaches these
    pen: dict[str, Any] = {"marker": ".", "markevery": alone.tolist()} if len(alone) else {}
    dashes = "--" if series.broken else "-"
    return axes.plot(x, y, linestyle=dashes, color=series.colour, linewidth=1.8, **pen)[0]


def _tick(value: float, commas: bool = True) -> str:
    text = format(round(value, 12) + 0, ",.12g" if commas else ".12g")
    return text.replace("-", "\N{MINUS SIGN}")


def _x_axis(axes: Axes, chart: Chart, places: _Numbers) -> None:
    low, high = places.min() - chart.step / 2, places.max() + chart.step / 2
    axes.set_xlim(low, high)
    axes.set_xlabel(chart.x_title)
    if chart.x_kind == "category":
        # Names are wrapped first, and thinned only if a word still has no room.
        room = _LETTERS_ACROSS / len(chart.categories)
        names = [
            wrap(name, max(int(room), 10), break_long_words=False, max_lines=3, placeholder="…")
            for name in chart.categories
        ]
        every = int(np.ceil(max((len(line) for own in names for line in own), default=1) / room))
        axes.set_xticks(range(0, len(names), every), ["\n".join(own) for own in names[::every]])
    elif chart.x_kind == "date":
        days: Any = DayLocator if high - low < 9 else AutoDateLocator

        def label(value: float, _: int) -> str:
            moment: date = num2date(value).date()  # type: ignore[no-untyped-call]
            return day(moment, year=high - low > 366)

        axes.xaxis.set_major_locator(days())
        axes.xaxis.set_major_formatter(FuncFormatter(label))
    else:
        whole = bool(np.all(places == places.round()))
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=whole, min_n_ticks=1))
        # Years take no comma.
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, high > 9999)))


def _y_axis(axes: Axes, title: str, from_zero: bool) -> None:
    if from_zero:
        axes.update_datalim([(0, 0)], updatex=False)
    axes.autoscale_view(scalex=False)
    if from_zero and axes.dataLim.y0 == 0:
        axes.set_ylim(0, axes.get_ylim()[1] if axes.dataLim.y1 else 1)
    axes.set_ylabel(title)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def figure(chart: Chart) -> Figure:
    """The chart as a Matplotlib figure, with the left axes first."""
    drawing = Figure((_WIDTH / 72, chart.height / 72), dpi=72, layout="constrained")
    left = drawing.add_subplot()
    right: Any = left.twinx() if chart.two_sided else left
    drawn = [(series, _places(chart, series)) for series in chart.series if series.x]
    step = chart.step
    marks = [(s.name, _draw(right if s.right else left, s, x, step)) for s, x in drawn]
    for level, name in chart.levels:
        left.axhline(level, color=COLOURS["ink"], linestyle=":", linewidth=1)
        left.text(1, level, name, transform=left.get_yaxis_transform(), ha="right", va="bottom")
        left.update_datalim([(0, level)], updatex=False)
    if drawn:
        _x_axis(left, chart, np.concatenate([x for _, x in drawn]))
    left.grid(axis="y")
    _y_axis(left, chart.y_title, chart.from_zero)
    if chart.two_sided:
        _y_axis(right, chart.right_title, from_zero=False)
    named = [(name, mark) for name, mark in marks if name]
    if len(named) > 1:
        names, handles = zip(*named, strict=True)
        columns = max(1, _LETTERS_ACROSS // (max(map(len, names)) + 8))
        drawing.legend(handles, names, loc="outside upper left", ncols=columns, frameon=False)
    if chart.two_sided or chart.aligned:  # charts above one another keep their days in line
        drawing.draw_without_rendering()
        drawing.set_layout_engine("none")
        box = left.get_position()
        left.set_position((0.095, box.y0, 0.81, box.height))
    return drawing


def svg(chart: Chart) -> Markup:
    """An <svg> element to put in a page. Matplotlib escapes the labels."""
    text = io.StringIO()
    with _STYLE_LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, so a letter that Matplotlib's own font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure(chart).savefig(text, format="svg", transparent=True, metadata=nothing)
    inside = re.split(r"<svg [^>]*>", text.getvalue(), maxsplit=1)[1]
    # Groups are numbered alike in every chart, and a page holds several.
    inside = re.sub(r'<g id="[^"]*"', "<g", inside).replace("<use xlink:href=", "<use href=")
    opening = Markup('<svg role="img" aria-label="{}" viewBox="0 0 {} {}">')
    return opening.format(chart.title, _WIDTH, chart.height) + Markup(inside)
