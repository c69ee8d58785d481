"""Angler harvest in words, tables and a chart."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Final

from weirwatch_server.estimate.harvest import HarvestEstimate
from weirwatch_server.estimate.harvest.daily import MEASURES
from weirwatch_server.estimate.harvest.estimator import Part
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.report.charts import Chart
from weirwatch_server.report.formats import NOTHING, between, day, number, percent
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section, Warnings

_LABELS: Final = {
    "released": "Released",
    "effort_hours": "Angler-hours",
    "directed_hours": "Hours on this species",
}


def harvest_headline(result: HarvestEstimate) -> str:
    kept = (
        f"{'' if result.complete else 'at least '}{number(result.estimate)} {result.species} kept"
    )
    return f"{kept} ({percent(result.level)} interval {between(result.low, result.high)})"


def _value(found: Interval | None) -> str:
    return number(found.estimate) if found else NOTHING


def _month(name: str) -> str:
    return f"{date.fromisoformat(name + '-01'):%b %Y}"


def _grid(what: str, parts: Sequence[Part], names: Sequence[str], level: float) -> Grid:
    header = [
        what,
        "Days sampled",
        "Kept",
        f"{percent(level)} interval",
        "Released",
        "Angler-hours",
    ]
    rows = [
        [
            name,
            f"{part.sampled_days} of {part.days}",
            _value(part.kept),
            between(part.kept.low, part.kept.high) if part.kept else "not sampled",
            _value(part.released),
            _value(part.effort_hours),
        ]
        for name, part in zip(names, parts, strict=True)
    ]
    return Grid(header, rows, f"By {what.lower()}")


def harvest_sections(result: HarvestEstimate) -> list[Section]:
    level = f"{percent(result.level)} interval"
    kept = "Kept" if result.complete else "Kept, at least"
    figures = [Figure(kept, number(result.estimate), f"{level} {between(result.low, result.high)}")]
    figures += [
        Figure(label, number(found.estimate), between(found.low, found.high))
        for name, label in _LABELS.items()
        if (found := getattr(result, name))
    ]
    months = [_month(part.name) for part in result.months]
    seen = [
        (name, part.kept) for name, part in zip(months, result.months, strict=True) if part.kept
    ]
    chart = Chart("Fish kept by month", y_title="Fish").points(
        f"Kept, with its {level}",
        [name for name, _ in seen],
        [found.estimate for _, found in seen],
        "river",
        low=[found.low for _, found in seen],
        high=[found.high for _, found in seen],
    )
    blocks: list[Block] = [
        f"{result.species.capitalize()} from {day(result.start)} to {day(result.end)}.",
        Figures(figures),
        chart,
        _grid("Section", result.sections, [part.name for part in result.sections], result.level),
        _grid("Month", result.months, months, result.level),
        _grid("Day type", result.day_types, [part.name for part in result.day_types], result.level),
    ]
    return [
        Section("Angler harvest", blocks + [Warnings(result.warnings)] * bool(result.warnings), 66)
    ]


def strata_table(result: HarvestEstimate) -> tuple[list[str], list[list[Any]]]:
    header = ["section", "month", "day_type", "days", "sampled_days", "interviews"]
    rows = [
        [getattr(one, name) for name in header]
        + [
            round(getattr(found, figure), 2) if (found := getattr(one, measure)) else None
            for measure in MEASURES
            for figure in ("estimate", "se")
        ]
        for one in result.strata
    ]
    return header + [measure + end for measure in MEASURES for end in ("", "_se")], rows
