"""The charts of a reconciliation. Each function gives none where it has nothing to draw."""

from itertools import accumulate

from weirwatch_server.estimate.reconcile.result import Reconciliation, Source
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.report.charts import Chart, Colour
from weirwatch_server.report.formats import percent


def sources(result: Reconciliation) -> list[Chart]:
    named = {one.name: one for one in result.sources}
    shown: list[tuple[str, Interval | Source | None, Colour]] = [
        ("Counter", named.get("counter_spawners") or named.get("counter"), "river"),
        ("Carcasses", named.get("carcasses"), "salmon"),
        ("Redds", named.get("redds"), "moss"),
        ("Reconciled", result.above_weir if result.basis == "combined" else None, "ink"),
    ]
    chart = Chart("Spawners above the weir", y_title="Fish", height=240, from_zero=False)
    for name, one, colour in shown:
        if one:
            chart.points("", [name], [one.estimate], colour, low=[one.low], high=[one.high])
    return [chart] if len(chart.series) > 1 else []


def daily(result: Reconciliation) -> list[Chart]:
    if not (days := result.days):
        return []
    dates = [day.date for day in days]
    title = "Reconciled daily passage" if result.passage else "Daily passage, as counted"
    passage = Chart(title, y_title="Fish")
    passage.band(
        f"{percent(result.level)} interval",
        dates,
        [d.low for d in days],
        [d.high for d in days],
        "grey",
    )
    kinds: tuple[tuple[str, bool, Colour], ...] = (
        ("Watched", True, "river"),
        ("Not fully watched", False, "amber"),
    )
    for name, watched, colour in kinds:
        if own := [day for day in days if (day.method == "counted") == watched]:
            passage.bars(name, [day.date for day in own], [day.estimate for day in own], colour)
    found = [passage]
    if result.passage:
        change = Chart("Change from the counter's estimate", y_title="Fish", height=190)
        found.append(change.bars("", dates, [day.adjustment for day in days], "plum"))
    if periods := result.periods:
        running = Chart("Fish passed and carcasses, running totals", y_title="Fish")
        running.line("Passed, by the counter", dates, accumulate(d.counter for d in days), "river")
        running.line(
            "Carcasses", [p.date for p in periods], [p.carcasses for p in periods], "salmon"
        )
        if over := [period for period in periods if period.too_many]:
            running.points(
                "More than had passed", [p.date for p in over], [p.carcasses for p in over], "ink"
            )
        found.append(running)
    return found


def juveniles(result: Reconciliation) -> list[Chart]:
    found = []
    young = result.juveniles
    if young and (own := young.survival) and young.other_years and result.year:
        chart = Chart("Survival from egg to trap", "Brood year", "%", height=240)
        years = sorted([*young.other_years, result.year])
        others = [100 * young.other_years[y] if y != result.year else None for y in years]
        chart.points("Other years", map(str, years), others, "grey")
        limits = {"low": [100 * own.low], "high": [100 * own.high]}
        found.append(
            chart.points("This year", [str(result.year)], [100 * own.estimate], "salmon", **limits)
        )
    if result.emergence:
        days = result.emergence.days
        dates = [day.date for day in days]
        chart = Chart("Predicted emergence and the trap", y_title="% of the season")
        if result.emergence.trapped_median:
            chart.bars("At the trap", dates, [d.trapped and 100 * d.trapped for d in days], "sky")
        found.append(
            chart.line("Predicted", dates, [100 * day.predicted for day in days], "salmon")
        )
    return found
