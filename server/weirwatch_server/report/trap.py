"""A screw trap's estimate as sections, for the command line, its page and the season report."""

from collections.abc import Mapping, Sequence

from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.trap.result import Efficiency, TrapEstimate
from weirwatch_server.estimate.wording import counted
from weirwatch_server.report.charts import Chart, Colour
from weirwatch_server.report.formats import between, day, number, percent, words
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section, Warnings

_METHODS = {"bootstrap": "joint replicates", "watry": "Watry's formulas"}
_DAYS: tuple[tuple[str, str, Colour], ...] = (
    ("fished", "Fished", "river"),
    ("expanded", "Part fished", "sky"),
    ("filled", "Filled in", "amber"),
)


def headline(result: TrapEstimate) -> str:
    return f"{number(result.estimate)} juveniles ({between(result.low, result.high)})"


def _split(name: str, parts: Mapping[str, Interval], total: float) -> Grid:
    rows = [
        (
            words(part),
            number(one.estimate),
            between(one.low, one.high),
            percent(one.estimate / total),
        )
        for part, one in sorted(parts.items(), key=lambda pair: -pair[1].estimate)
    ]
    return Grid((name, "Passage", "Interval", "Share"), rows, f"By {name.lower()}")


def _daily_charts(result: TrapEstimate) -> list[Chart]:
    days, dates = result.days, [one.date for one in result.days]
    passage = Chart("Daily juvenile passage", y_title="Fish")
    low, high = [one.low for one in days], [one.high for one in days]
    passage.band(f"{percent(result.level)} interval", dates, low, high, "grey")
    for method, label, colour in _DAYS:
        if some := [one for one in days if one.method == method]:
            passage.bars(label, [o.date for o in some], [o.estimate for o in some], colour)
    rate = Chart("Efficiency through the season", y_title="Caught, %", height=240)
    rate.line("Model", dates, [100 * one.efficiency for one in days], "river")
    if own := [t for t in result.efficiency.trials if result.start <= t.date <= result.end]:
        rate.points("Trials", [t.date for t in own], [100 * t.observed for t in own], "salmon")
    if days[0].flow is not None:
        rate.right_title, passage.aligned = "Flow, cfs", True
        rate.line("Flow", dates, [one.flow for one in days], "grey", right=True)
    return [passage, rate]


def efficiency_section(efficiency: Efficiency, warnings: Sequence[str] = ()) -> Section:
    trials = efficiency.trials
    summary = (
        f"In {counted(len(trials), 'trial')}, {sum(t.recaptured for t in trials):,} of "
        f"{sum(t.released for t in trials):,} marked fish were caught again. The regression is "
        f"{efficiency.model}, with a dispersion of {efficiency.dispersion:.2f}. QAICc chooses "
        f"{efficiency.by_qaicc}, and forward steps choose {efficiency.by_stepwise}."
    )
    if chances := efficiency.changes_with:
        listed = ", ".join(f"{name} {percent(p)}" for name, p in chances.items())
        summary += (
            " The regression is shown for comparison. Passage uses an average over models, in "
            f"which the probability that efficiency changes with each thing is: {listed}."
        )
    blocks: list[Block] = [summary, Warnings(warnings)] if warnings else [summary]
    if flowing := [trial for trial in trials if trial.flow]:
        flows = [trial.flow for trial in flowing]
        chart = Chart("Efficiency and flow", "Flow, cfs", "Caught, %")
        chart.points("Trials", flows, [100 * trial.observed for trial in flowing], "salmon")
        blocks.append(chart.points("Regression", flows, [100 * t.fitted for t in flowing], "river"))
    models = [
        (m.model, m.k, number(m.deviance, 1), number(m.qaicc, 2), percent(m.weight))
        for m in efficiency.models
    ]
    deviance = [
        (
            *(row.term, number(row.df), number(row.deviance, 1), row.residual_df),
            *(number(row.residual_deviance, 1), number(row.f, 2)),
            "< 0.001" if row.p is not None and row.p < 0.001 else number(row.p, 3),
        )
        for row in efficiency.deviance_table
    ]
    terms = [(c.term, number(c.value, 4), number(c.se, 4)) for c in efficiency.coefficients]
    header = ("Term", "Df", "Deviance", "Df left", "Deviance left", "F", "p")
    blocks += [
        Grid(("Model", "Coefficients", "Deviance", "QAICc", "Weight"), models, "Models tried"),
        Grid(header, deviance, "Analysis of deviance"),
        Grid(("Term", "Logit", "SE"), terms, "Coefficients"),
    ]
    return Section("Screw trap: efficiency", blocks, order=73)


def trap_sections(result: TrapEstimate) -> list[Section]:
    fished = sum(one.method != "filled" for one in result.days)
    interval = f"{percent(result.level)} interval {between(result.low, result.high)}"
    label = f"{words(result.run)} run juveniles" if result.run else "Juveniles"
    figures = [
        Figure(label, number(result.estimate), interval),
        Figure("Standard error", number(result.se), f"by {_METHODS[result.method]}"),
        Figure("Caught", number(result.catch), f"{day(result.start)} to {day(result.end)}"),
        Figure("Days fished", number(fished), f"{len(result.days) - fished:,} filled in"),
    ]
    blocks: list[Block] = [Figures(figures)]
    blocks += [Warnings(result.warnings)] if result.warnings else []
    blocks += _daily_charts(result)
    for name, parts in (("Life stage", result.life_stages), ("Run", result.runs)):
        blocks += [_split(name, parts, result.estimate)] if parts else []
    return [Section("Screw trap: passage", blocks, order=72), efficiency_section(result.efficiency)]


def daily_table(result: TrapEstimate) -> tuple[list[str], list[list[object]]]:
    names = ["date", "estimate", "low", "high", "method", "catch", "effort", "efficiency", "flow"]
    splits = [f"life_stage_{name}" for name in result.life_stages]
    splits += [f"run_{name}" for name in result.runs]
    rows: list[list[object]] = [
        [getattr(one, name) for name in names]
        + [one.life_stages.get(name, 0) for name in result.life_stages]
        + [one.runs.get(name, 0) for name in result.runs]
        for one in result.days
    ]
    return names + splits, rows
