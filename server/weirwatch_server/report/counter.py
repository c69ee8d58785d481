"""A counter's season, section by section, for its page and its report."""

from bisect import bisect_left
from collections import Counter
from datetime import timedelta
from itertools import accumulate
from typing import Final

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.estimate.counter.result import LABELS, LINE_PARTS
from weirwatch_server.estimate.wording import counted
from weirwatch_server.report import counter_charts as charts
from weirwatch_server.report.counter_charts import DAY_METHODS, interval_name
from weirwatch_server.report.formats import between, day, days, number, percent, signed, words
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section

NOT_MEASURED: Final = "not measured"
_SPLITS: Final = {"adipose": "Adipose fin", "age": "Age", "run": "Run"}


def headline(result: CounterEstimate, truth: float | None = None) -> Figures:
    name, effort = interval_name(result), result.effort
    so_far = " so far" * (result.forecast is not None)
    figures = [
        Figure(
            f"{words(result.species)} escapement{so_far}",
            number(result.estimate),
            days(result.start, result.end),
        ),
        Figure(name, between(result.low, result.high), f"standard error {number(result.se)}"),
    ]
    if truth is not None:
        side = "inside" if result.low <= truth <= result.high else "outside"
        figures.append(Figure("Simulated truth", number(truth), f"{side} the interval"))
    if (whole := result.forecast) is not None:
        spread = between(whole.low, whole.high)
        figures.append(Figure("Forecast of the whole run", number(whole.estimate), spread))
    figures.append(Figure("Raw count", number(result.ledger.raw), "upstream, uncorrected"))
    if effort.passages:
        share = f"{percent(effort.read / effort.passages)} of {number(effort.passages)}"
        figures.append(Figure("Passages read", number(effort.read), share))
    if result.below_weir is not None:
        figures.append(Figure("Below the weir", number(result.below_weir), "from redds; not added"))
    return Figures(figures)


def ledger_grid(result: CounterEstimate) -> Grid:
    def shown(value: float | None) -> str:
        return NOT_MEASURED if value is None else signed(value)

    rows = [(LABELS["raw"], number(result.ledger.raw), "")]
    for line, parts in LINE_PARTS.items():
        rows.append((LABELS[line], shown(value := getattr(result.ledger, line)), ""))
        if value is not None and len(parts) > 1:
            telling = [part for part in parts if result.parts.get(part) != 0]
            rows += [(LABELS[part], shown(result.parts.get(part)), "part") for part in telling]
    rows.append(("Estimate", number(result.estimate), "total"))
    return Grid(["Line", "Fish"], [row[:2] for row in rows], row_styles=[row[2] for row in rows])


def _daily(outcome: Outcome) -> Section:
    methods = Counter(day.method for day in outcome.result.days)
    chart = charts.daily_passage(outcome.result)
    chart.note = " ".join(
        f"{DAY_METHODS[method][0]}: {counted(count, 'day')}."
        for method, count in methods.most_common()
    )
    river = charts.conditions(outcome)
    chart.aligned = bool(river and river.two_sided)
    return Section("Daily passage", [chart, river] if river else [chart], 20)


def _timing(outcome: Outcome) -> Section:
    result = outcome.result
    blocks: list[Block] = [charts.cumulative(outcome)]
    if result.timing:
        rows = [
            ["This season" + ", so far" * bool(result.forecast)]
            + [day(mark.date, False) for mark in result.timing],
            [interval_name(result)] + [days(mark.low, mark.high, False) for mark in result.timing],
        ]
        for year in outcome.earlier:
            peak = list(accumulate(year.cumulative, max))
            places = [
                bisect_left(peak, year.cumulative[-1] * m.percent / 100) for m in result.timing
            ]
            rows.append([year.name, *(day(result.start + timedelta(n), False) for n in places)])
        header = ["Passed by", *(f"{mark.percent}%" for mark in result.timing)]
        blocks.append(Grid(header, rows, row_styles=["", "part", *[""] * len(outcome.earlier)]))
    return Section("Run timing", blocks, 25)


def _splits(result: CounterEstimate) -> Section:
    def share(fish: float) -> str:
        return percent(fish / result.estimate if result.estimate > 0 else None)

    blocks: list[Block] = [
        Grid(
            [_SPLITS.get(name, words(name)), "Fish", "Share", interval_name(result)],
            [
                (words(kind), number(n.estimate), share(n.estimate), between(n.low, n.high))
                for kind, n in groups.items()
            ],
        )
        for name, groups in result.splits.items()
    ]
    if len(result.ladders) > 1:
        rows = [(name, number(fish), share(fish)) for name, fish in result.ladders.items()]
        blocks.append(Grid(["Ladder", "Fish", "Share"], rows))
    nothing = "No fin, length or run of these fish is known, so the total cannot be split."
    return Section("Splits", blocks or [nothing], 30)


def _next(result: CounterEstimate) -> Section:
    def gain(share: float | None) -> str:
        if share is None:
            return "measures a new error"
        return f"{percent(share)} narrower" if share >= 0.005 else "no narrower"

    blocks: list[Block] = []
    if result.next_steps:
        rows = [(words(step.action), gain(step.narrows_by)) for step in result.next_steps]
        blocks.append(Grid(["Step", "The interval"], rows))
    if sources := [source for source in result.variance if source.share >= 0.005]:
        rows = [(words(source.label), percent(source.share)) for source in sources]
        blocks.append(Grid(["Source of uncertainty", "Share of variance"], rows))
    return Section("What to do next", blocks or ["This method gives no advice."], 40)


def counter_sections(outcome: Outcome) -> dict[str, Section]:
    result = outcome.result
    measured: Block = charts.lengths(outcome) if outcome.lengths else "No fish was measured."
    return {
        "ledger": Section("The ledger", [charts.waterfall(result), ledger_grid(result)], 15),
        "daily": _daily(outcome),
        "timing": _timing(outcome),
        "splits": _splits(result),
        "lengths": Section("Lengths", [measured], 35),
        "next": _next(result),
    }
