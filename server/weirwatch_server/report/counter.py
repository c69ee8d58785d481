"""A counter's season, section by section, for its page and its report."""

from bisect import bisect_left
from collections import Counter
from datetime import timedelta
from itertools import accumulate
from typing import Final

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.estimate.counter.forecast.result import SOURCE_LABELS
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.estimate.counter.result import LABELS, LINE_PARTS, RUN_BY_ADIPOSE
from weirwatch_server.estimate.wording import COUNTED, counted, is_bare_count
from weirwatch_server.report import counter_charts as charts
from weirwatch_server.report.counter_charts import DAY_METHODS, interval_name
from weirwatch_server.report.formats import between, day, days, number, percent, signed, words
from weirwatch_server.report.ledger_reasons import RAW, reason
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section

NOT_MEASURED: Final = "not measured"
_SPLITS: Final = {
    "adipose": "Adipose fin",
    "age": "Age",
    "run": "Run",
    RUN_BY_ADIPOSE: "Run and adipose fin",
}


def error_note(result: CounterEstimate) -> str:
    """The standard error, and what it leaves out if nothing has checked the counter."""
    unchecked = "" if result.counter_checked else "; the counter's own errors are not measured"
    return f"standard error {number(result.se, int(result.se < 1))}{unchecked}"


def limits(low: float, high: float) -> str:
    """For a cell of a table of intervals."""
    return NOT_MEASURED if is_bare_count(low, high) else between(low, high)


def headline(result: CounterEstimate, truth: float | None = None) -> Figures:
    name, effort = interval_name(result), result.effort
    so_far = " so far" * (result.forecast is not None)
    figures = [
        Figure(
            f"{words(result.species)} escapement{so_far}",
            number(result.estimate),
            days(result.start, result.end),
        ),
        Figure(name, between(result.low, result.high), error_note(result))
        if not result.bare_count
        else Figure("Interval", "None", COUNTED),
    ]
    if truth is not None:
        side = "inside" if result.low <= truth <= result.high else "outside"
        note = "" if result.bare_count else f"{side} the interval"
        figures.append(Figure("Simulated truth", number(truth), note))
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
    """Each line says what it added or took away, and why. Its parts give the amounts."""

    def shown(value: float | None) -> str:
        return NOT_MEASURED if value is None else signed(value)

    rows = [(LABELS["raw"], RAW, number(result.ledger.raw), "")]
    for line, parts in LINE_PARTS.items():
        value = getattr(result.ledger, line)
        rows.append((LABELS[line], reason(result, line), shown(value), ""))
        for part in parts if value is not None and len(parts) > 1 else ():
            if (fish := result.parts.get(part)) != 0:
                lacking = reason(result, part) if fish is None else ""
                rows.append((LABELS[part], lacking, shown(fish), "part"))
    rows.append(("Estimate", "", number(result.estimate), "total"))
    header, styles = ["Line", "What and why", "Fish"], [row[3] for row in rows]
    return Grid(header, [row[:3] for row in rows], text_columns=2, row_styles=styles)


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
        ]
        spans = [interval_name(result)] + [days(m.low, m.high, False) for m in result.timing]
        rows += [spans] * (not result.bare_count)
        styles = ["", "part"][: len(rows)] + [""] * len(outcome.earlier)
        for year in outcome.earlier:
            peak = list(accumulate(year.cumulative, max))
            places = [
                bisect_left(peak, year.cumulative[-1] * m.percent / 100) for m in result.timing
            ]
            rows.append([year.name, *(day(result.start + timedelta(n), False) for n in places)])
        header = ["Passed by", *(f"{mark.percent}%" for mark in result.timing)]
        blocks.append(Grid(header, rows, row_styles=styles))
    if result.forecast and (parts := result.forecast.parts):
        sources = [
            (words(SOURCE_LABELS[p.source]), number(p.estimate), percent(p.weight)) for p in parts
        ]
        blocks.append(Grid(["The forecast rests on", "Whole run by this alone", "Weight"], sources))
    return Section("Run timing", blocks, 25)


def _splits(result: CounterEstimate) -> Section:
    def share(fish: float) -> str:
        return percent(fish / result.estimate if result.estimate > 0 else None)

    blocks: list[Block] = [
        Grid(
            [_SPLITS.get(name, words(name)), "Fish", "Share", interval_name(result)],
            [
                (words(kind), number(n.estimate), share(n.estimate), limits(n.low, n.high))
                for kind, n in groups.items()
            ],
        )
        for name, groups in result.splits.items()
    ]
    if result.run_starts:
        firsts = [
            (words(s.run), day(s.date), days(s.low, s.high) if s.fitted else "taken as certain")
            for s in result.run_starts
        ]
        blocks.append(Grid(["Run", "First day", interval_name(result)], firsts))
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
    kelts = [str(result.kelts)] if result.kelts else []
    return {
        "ledger": Section(
            "The ledger", [charts.waterfall(result), ledger_grid(result), *kelts], 15
        ),
        "daily": _daily(outcome),
        "timing": _timing(outcome),
        "splits": _splits(result),
        "lengths": Section("Lengths", [measured], 35),
        "next": _next(result),
    }
