"""A reconciliation as sections, for the command line, its page and the season report."""

from collections.abc import Sequence

from weirwatch_server.estimate.reconcile.amounts import has_interval
from weirwatch_server.estimate.reconcile.result import Part, Reconciliation, Source
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.report import reconciliation_charts as charts
from weirwatch_server.report.formats import NOTHING, between, number, percent
from weirwatch_server.report.sections import (
    Block,
    Bullets,
    Figure,
    Figures,
    Grid,
    Section,
    Warnings,
)

_BASES = {
    "combined": "counter and carcasses",
    "counter": "the counter alone",
    "carcasses": "carcasses alone",
    "redds": "redds alone",
    "none": "no source",
}
_ORDER = 70


def _limits(one: Interval | Source) -> str:
    return between(one.low, one.high) if one.high > one.low else NOTHING


def _said(result: Reconciliation, part: Part) -> list[Block]:
    """Flags first, then results, then what cannot be shown."""
    own = [finding for finding in result.findings if finding.part == part]
    flags = [finding.text for finding in own if finding.kind == "flag"]
    blocks: list[Block] = [Warnings(flags)] if flags else []
    blocks += [finding.text for finding in own if finding.kind == "result"]
    if part == "same_fish" and result.comparison and result.comparison.explanations:
        blocks += ["What could explain it:", Bullets(result.comparison.explanations)]
    limits = [finding.text for finding in own if finding.kind == "limit"]
    return [*blocks, "Limits:", Bullets(limits)] if limits else blocks


def _figures(result: Reconciliation) -> Figures:
    note = f"from {_BASES[result.basis]}"
    if result.agree is False:
        note = "no total: the sources disagree"
    elif result.low is not None and result.low != result.high:
        note = f"{percent(result.level)} interval {between(result.low, result.high)}, {note}"
    verdict = {True: "Agree", False: "Disagree", None: "Not tested"}[result.agree]
    flags = sum(finding.kind == "flag" for finding in result.findings)
    figures = [
        Figure("Spawners", number(result.estimate), note),
        Figure("Counter and carcasses", verdict),
        Figure("Flags", number(flags), "in all the checks"),
    ]
    if result.juveniles and (survival := result.juveniles.survival):
        span = f"{percent(survival.low, 1)} to {percent(survival.high, 1)}"
        figures.append(Figure("Egg to trap", percent(survival.estimate, 1), span))
    return Figures(figures)


def _sources(result: Reconciliation) -> Grid:
    rows = [(one.label, number(one.estimate), _limits(one)) for one in result.sources]
    styles = [""] * len(rows)
    if result.basis == "combined" and (above := result.above_weir):
        at = 1 + [one.name for one in result.sources].index("carcasses")
        rows.insert(at, ("Reconciled, above the weir", number(above.estimate), _limits(above)))
        styles.insert(at, "total")
    header = ("Source", "Fish", f"{percent(result.level)} interval")
    return Grid(header, rows, "Sources", row_styles=styles)


def _traits(result: Reconciliation) -> list[Block]:
    def shown(name: str, one: Interval) -> str:
        form = percent if name == "clip_share" else number
        return f"{form(one.estimate)} ({form(one.low)} to {form(one.high)})"

    labels = {"clip_share": "Clipped", "length_mm": "Mean length, mm"}
    rows = [
        (labels[trait.name], shown(trait.name, trait.counter), shown(trait.name, trait.carcasses))
        for trait in result.composition
    ]
    return [Grid(("Trait", "Counter", "Carcasses"), rows)] if rows else []


def _eggs(result: Reconciliation) -> list[Block]:
    if (young := result.juveniles) is None:
        return []
    steps = {
        "Females that spawned": young.females,
        "Eggs of each": young.fecundity,
        "Eggs": young.eggs,
    }
    rows = [
        (name, number(one.estimate), _limits(one) if has_interval(one) else NOTHING)
        for name, one in steps.items()
    ]
    return [Grid(("Step", "Number", f"{percent(result.level)} interval"), rows)]


def reconciliation_sections(result: Reconciliation, *, cautions: bool = True) -> list[Section]:
    """`cautions` repeats each source's own warnings, for a reader who has not seen them."""
    parts: dict[str, Sequence[Block]] = {
        f"Reconciliation{f' of brood year {result.year}' if result.year else ''}": [
            _figures(result),
            *_said(result, "same_fish"),
            *charts.sources(result),
            _sources(result),
        ],
        "Reconciliation: day by day": [*_said(result, "daily"), *charts.daily(result)],
        "Reconciliation: kinds of fish": [*_said(result, "composition"), *_traits(result)],
        "Reconciliation: eggs and juveniles": [
            *_said(result, "juveniles"),
            *_eggs(result),
            *charts.juveniles(result),
        ],
        "Reconciliation: the sources' warnings": (
            [Warnings(result.warnings)] if cautions and result.warnings else []
        ),
    }
    return [Section(title, blocks, _ORDER) for title, blocks in parts.items() if blocks]
