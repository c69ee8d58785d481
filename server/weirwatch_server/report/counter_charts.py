"""The charts of a counter's season."""

from datetime import timedelta
from itertools import accumulate
from typing import Final

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.estimate.counter.outcome import BIN_CM, Outcome
from weirwatch_server.estimate.counter.result import LABELS
from weirwatch_server.report.charts import Chart, Colour
from weirwatch_server.report.formats import number, percent, signed, words

DAY_METHODS: Final[dict[str, tuple[str, Colour]]] = {
    "counted": ("Counted", "river"),
    "expanded": ("Part day, expanded", "sky"),
    "filled": ("Filled", "amber"),
    "breach": ("Weir breached", "salmon"),
}
_MEASURES: Final[dict[str, tuple[str, Colour]]] = {
    "flow_cfs": ("Flow (cfs)", "sky"),
    "temperature_c": ("Temperature (°C)", "salmon"),
    "turbidity_ntu": ("Turbidity (NTU)", "amber"),
}
_EARLIER: Final[tuple[Colour, ...]] = ("salmon", "amber", "plum")


def interval_name(result: CounterEstimate) -> str:
    return f"{percent(result.level, int(round(result.level, 2) != result.level))} interval"


def waterfall(result: CounterEstimate) -> Chart:
    raw, *lines = vars(result.ledger).items()
    steps = [(LABELS[name], value) for name, value in lines if value is not None]
    names, values = [name for name, _ in steps], [value for _, value in steps]
    starts = list(accumulate(values, initial=raw[1]))
    chart = Chart("From the raw count to the estimate", y_title="Fish", height=380)
    chart.bars("", [LABELS["raw"]], [raw[1]], "grey", labels=[number(raw[1])])
    for name, value, start in zip(names, values, starts, strict=False):
        colour: Colour = "moss" if value > 0 else "salmon"
        foot = min(start, start + value)
        chart.bars("", [name], [abs(value)], colour, base=[foot], labels=[signed(value)])
    return chart.bars(
        "", ["Estimate"], [result.estimate], "river", labels=[number(result.estimate)]
    )


def daily_passage(result: CounterEstimate) -> Chart:
    days = result.days
    chart = Chart(f"Net {words(result.species)} upstream, by day", y_title="Fish", height=330)
    dates = [day.date for day in days]
    chart.band(interval_name(result), dates, (d.low for d in days), (d.high for d in days), "ink")
    for method, (name, colour) in DAY_METHODS.items():
        if own := [day for day in days if day.method == method]:
            counts = (day.estimate for day in own)
            guessed = method in ("filled", "breach")
            chart.bars(name, (day.date for day in own), counts, colour, hatched=guessed)
    return chart


def conditions(outcome: Outcome) -> Chart | None:
    """The first two measures that there are, each on its own axis."""
    shown = [name for name in _MEASURES if name in outcome.conditions][:2]
    if not shown:
        return None
    left, right = _MEASURES[shown[0]][0], _MEASURES[shown[-1]][0]
    chart = Chart("River conditions", y_title=left, right_title=right, height=200)
    dates = [day.date for day in outcome.result.days]
    for name in shown:
        label, colour = _MEASURES[name]
        # Visits measure only now and then, and a line needs two days in a row.
        pairs = zip(dates, outcome.conditions[name], strict=True)
        measured = {date: value for date, value in pairs if value is not None}
        chart.line(label, measured, measured.values(), colour, right=name != shown[0])
    return chart


def cumulative(outcome: Outcome) -> Chart:
    """In fish while the run goes on, since its total is not yet known, and then in shares."""
    result = outcome.result
    in_fish = result.forecast is not None or result.estimate <= 0
    chart = Chart("Cumulative passage", y_title="Fish" if in_fish else "Share of the run (%)")
    for back, year in reversed(list(enumerate(outcome.earlier))):
        scale = 1 if in_fish else 100 / year.cumulative[-1]
        dates = [result.start + timedelta(days=n) for n in range(len(year.cumulative))]
        colour = _EARLIER[back] if back < len(_EARLIER) else "grey"
        chart.line(year.name, dates, (v * scale for v in year.cumulative), colour, dashed=True)
    days, scale = result.days, 1 if in_fish else 100 / result.estimate
    dates = [day.date for day in days]
    if in_fish:
        low, high = (d.cumulative_low for d in days), (d.cumulative_high for d in days)
        chart.band(interval_name(result), dates, low, high)
    return chart.line("This season", dates, (day.cumulative * scale for day in days), "river")


def lengths(outcome: Outcome) -> Chart:
    chart = Chart(
        f"Measured {words(outcome.result.species)} going upstream",
        x_title="Length (cm)",
        y_title="Fish",
        note="By the reader's species where a clip was read, and otherwise by the machine's.",
    )
    limit = outcome.settings.grilse_cm
    groups: list[tuple[str, Colour]] = [(f"Grilse, under {limit:g} cm", "sky"), ("Adults", "river")]
    for adult, (name, colour) in enumerate(groups):
        bins = {start + BIN_CM / 2: count for start, count in outcome.lengths.items()}
        if own := {middle: count for middle, count in bins.items() if (middle >= limit) == adult}:
            chart.bars(name, own, own.values(), colour)
    return chart
