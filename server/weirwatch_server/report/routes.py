"""Route survival in words, tables and charts."""

from typing import Any, Final

from weirwatch_server.estimate.routes import RoutesEstimate
from weirwatch_server.estimate.routes.inference import Quantity
from weirwatch_server.estimate.routes.result import Parameter
from weirwatch_server.report.charts import Chart
from weirwatch_server.report.formats import between, number, percent
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section, Warnings

Found = Quantity | Parameter | RoutesEstimate
_FILTERS: Final = {
    "repeated": "repeated rows",
    "outside_tag_life": "outside the tag's life",
    "isolated": "that stood alone",
    "out_of_place": "in pairs out of place",
    "after_predation": "after predation",
}


def _value(found: Found) -> str:
    if found.estimate is None:
        return found.status.replace("_", " ")
    if found.status == "estimated":
        return f"{found.estimate:.3f} ({number(found.se, 3)})"
    return f"{found.estimate:.3g} ({found.status})"


def _limits(found: Found) -> str:
    return "" if found.low is None or found.status == "fixed" else between(found.low, found.high, 3)


def routes_headline(result: RoutesEstimate) -> str:
    value = "not estimable" if result.estimate is None else f"{result.estimate:.3f}"
    limits = f" ({percent(result.level)} interval {_limits(result)})" * bool(_limits(result))
    return f"Survival from {result.start} to {result.end}: {value}{limits}"


def _points(title: str, y_title: str, named: dict[str, Found], level: str) -> Chart:
    known = {name: found for name, found in named.items() if found.estimate is not None}
    absent = ", ".join(name for name in named if name not in known)
    chart = Chart(title, y_title=y_title, note=f"No estimate for: {absent}." * bool(absent))
    return chart.points(
        f"Estimate, with its {level}",
        known,
        [found.estimate for found in known.values()],
        "river",
        low=[found.estimate if found.low is None else found.low for found in known.values()],
        high=[found.estimate if found.high is None else found.high for found in known.values()],
    )


def routes_sections(result: RoutesEstimate) -> list[Section]:
    level = f"{percent(result.level)} interval"
    survival = "not estimable" if result.estimate is None else f"{result.estimate:.3f}"
    note = f"{level} {_limits(result)}" * bool(_limits(result))
    blocks: list[Block] = [
        Figures(
            [
                Figure(f"Survival, {result.start} to {result.end}", survival, note),
                Figure("Tagged fish", number(result.fish)),
                Figure("AICc", number(result.aicc, 1), f"{result.k} parameters"),
            ]
        )
    ]
    if len(result.routes) > 1:
        named: dict[str, Found] = {route.name: route.survival for route in result.routes}
        rows = [
            [
                r.name,
                r.fish,
                _value(r.share),
                _limits(r.share),
                _value(r.survival),
                _limits(r.survival),
            ]
            for r in result.routes
        ]
        blocks += [
            _points("Survival by route", "Survival", named | {"All routes": result}, level),
            Grid(["Route", "Fish", "Share (SE)", level, "Survival (SE)", level], rows, "Routes"),
            *(f"{route.name}: {route.note}" for route in result.routes if route.note),
        ]
    reaches: dict[str, Found] = {
        p.name[2:]: p for p in result.parameters if p.name.startswith("S_")
    }
    rows = [[p.name, p.about, _value(p), _limits(p)] for p in result.parameters]
    blocks += [
        _points("Survival in the reach below each station", "Survival", reaches, level),
        Grid(["Parameter", "The chance of", "Estimate (SE)", level], rows, "Parameters", 2),
    ]
    if dropped := [
        f"{count:,} {_FILTERS[rule]}" for rule, count in result.filtered.items() if count
    ]:
        blocks.append(f"Detections taken out: {'; '.join(dropped)}.")
    title = "Route survival" + f": {result.name}" * bool(result.name)
    return [Section(title, blocks + [Warnings(result.warnings)] * bool(result.warnings), 72)]


def history_table(result: RoutesEstimate) -> tuple[list[str], list[list[Any]]]:
    rows = [[one.route, " > ".join(one.stations), one.fish] for one in result.histories]
    return ["route", "stations", "fish"], rows
