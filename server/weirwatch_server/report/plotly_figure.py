"""A chart in Plotly's JSON. Built by hand, because importing Plotly's own classes is slow."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from html import escape
from textwrap import wrap
from typing import Any, Final

from weirwatch_server.report.charts import COLOURS, Chart, Position, Series

_RULE: Final = "#e3e9ea"
_RANGE: Final = "%{customdata:,.4~r} to %{y:,.4~r}"
_DAY_MS: Final = 86_400_000
_BAR_WIDTHS: Final = {"category": 0.7, "linear": 0.88, "date": 0.88 * _DAY_MS}
_FEW_DAYS: Final = timedelta(days=6)


def _text(text: str) -> str:
    # Plotly reads a little HTML in every label, links included.
    return escape(text, quote=False)


def _x(value: Position) -> float | str:
    if isinstance(value, date):
        return value.isoformat()
    return (
        "<br>".join(map(_text, wrap(value, 10, break_long_words=False)))
        if isinstance(value, str)
        else value
    )


def _reach(ends: list[float | None], middles: list[float | None]) -> list[float | None]:
    pairs = zip(ends, middles, strict=True)
    return [None if end is None or middle is None else abs(end - middle) for end, middle in pairs]


def _traces(series: Series, bar_width: float) -> Iterator[dict[str, Any]]:
    colour = series.colour
    trace: dict[str, Any] = {
        "type": "scatter",
        "name": _text(series.name),
        "showlegend": bool(series.name),
        "x": [_x(value) for value in series.x],
        "y": series.y,
        "yaxis": "y2" if series.right else "y",
    }
    match series.mark:
        case "line":
            line = {"color": colour, "width": 2, "dash": "dash" if series.broken else "solid"}
            yield trace | {"mode": "markers" if len(series.x) == 1 else "lines", "line": line}
        case "band" if len(series.x) == 1 and series.low:  # one day has no area to fill
            reach = {"array": [0], "arrayminus": _reach(series.low, series.y), "color": colour}
            trace |= {"mode": "lines", "line": {"color": colour}, "customdata": series.low}
            yield trace | {"error_y": reach, "hovertemplate": _RANGE}
        case "band":
            edge = trace | {"mode": "lines", "line": {"width": 0, "color": colour}}
            edge["legendgroup"] = trace["name"]
            yield edge | {"y": series.low, "showlegend": False, "hoverinfo": "skip"}
            yield edge | {
                "fill": "tonexty",
                "fillcolor": f"{colour}33",
                "customdata": series.low,
                "hovertemplate": _RANGE,
            }
        case "bars":
            pattern = {"shape": "/" if series.broken else "", "size": 5, "solidity": 0.6}
            trace |= {"marker": {"color": colour, "pattern": pattern}, "width": bar_width}
            trace |= {"type": "bar", "base": series.low, "customdata": series.y}
            if series.labels:
                labels = [_text(label) for label in series.labels]
                trace |= {"text": labels, "textposition": "outside", "cliponaxis": False}
            yield trace | {"hovertemplate": "%{customdata:,.5~r}"}
        case "points":
            if series.low and series.high:
                above, below = _reach(series.high, series.y), _reach(series.low, series.y)
                trace["error_y"] = {"array": above, "arrayminus": below, "color": colour}
                trace["error_y"] |= {"thickness": 1.2, "width": 3}
            yield trace | {"mode": "markers", "marker": {"color": colour, "size": 7}}


def _axis(title: str, **more: Any) -> dict[str, Any]:
    heading = {"text": _text(title), "standoff": 8}
    return {"title": heading, "automargin": True, "gridcolor": _RULE, "linecolor": _RULE, **more}


def _span(chart: Chart) -> dict[str, Any]:
    if chart.categories:
        return {"range": [-0.5, len(chart.categories) - 0.5]}
    days = [x for series in chart.series for x in series.x if isinstance(x, date)]
    if not days or any(isinstance(x, datetime) for x in days) or max(days) - min(days) > _FEW_DAYS:
        return {}
    # Plotly would mark a few days in hours, and a single one in milliseconds.
    ends = min(days) - timedelta(days=1), max(days) + timedelta(days=1)
    return {"range": [_x(end) for end in ends], "dtick": _DAY_MS, "tickformat": "%b %-d"}


def plotly_figure(chart: Chart) -> dict[str, Any]:
    numbers = {"fixedrange": True, "separatethousands": True, "exponentformat": "none"}
    numbers["hoverformat"] = ",.4~r"
    dotted = {"color": COLOURS["ink"], "width": 1, "dash": "dot"}
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": dotted}
    span = _span(chart)
    layout = {
        "height": chart.height,
        "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
        "font": {"color": "#4b626b", "size": 12},
        "paper_bgcolor": "#0000",
        "plot_bgcolor": "#0000",
        "barmode": "overlay",
        "hovermode": "x unified",
        "showlegend": sum(bool(series.name) for series in chart.series) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.03, "yanchor": "bottom"},
        "xaxis": _axis(chart.x_title, type=chart.x_kind, showgrid=False, zeroline=False, **span),
        "yaxis": _axis(
            chart.y_title,
            rangemode="tozero" if chart.from_zero else "normal",
            zerolinecolor=COLOURS["grey"],
            **numbers,
        ),
        "shapes": [
            across | {"y0": y, "y1": y, "label": {"text": _text(name), "textposition": "end"}}
            for y, name in chart.levels
        ],
    }
    if chart.two_sided or chart.aligned:
        layout["margin"] = {"l": 64, "r": 52, "t": 12, "b": 8}
    if chart.two_sided:
        beside = {"overlaying": "y", "side": "right", "showgrid": False, "zeroline": False}
        layout["yaxis2"] = _axis(chart.right_title, tickmode="auto", **beside, **numbers)
    # Left to itself, Plotly widens the bars of a series that has only scattered days.
    width = chart.step * _BAR_WIDTHS[chart.x_kind]
    traces = [trace for series in chart.series for trace in _traces(series, width)]
    return {"data": traces, "layout": layout}
