"""The report's account of how its number was made, written from what this estimate really used."""

from collections import Counter
from collections.abc import Iterator
from typing import Final

from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.estimate.counter.result import LABELS, LINE_PARTS, Rate
from weirwatch_server.estimate.wording import COUNTED, condition_name, counted
from weirwatch_server.report.counter import limits
from weirwatch_server.report.counter_charts import interval_name
from weirwatch_server.report.formats import day, number, percent, words
from weirwatch_server.report.sections import Block, Bullets, Grid, Section

LIKELY: Final = 0.6
_GAP_METHODS: Final = {
    "gam": "a penalised-spline model of daily counts",
    "predictive": "a posterior predictive model of daily counts",
    "both": "a penalised-spline model and a posterior predictive model of daily counts",
}
_PLAN: Final = (
    "This estimate follows the procedure for device counters in California's Central Valley "
    "Chinook escapement monitoring plan: one detection ratio by regression, the species share "
    "from video, and daily variances added."
)
_LEDGER: Final = (
    "The estimate is a ledger that starts from the upstream detections and corrects each source "
    "of error once: double counts, false counts, other species, readers' error, missed fish and "
    "fish that went around. Its lines sum to the estimate."
)
_RATES: Final = (
    "Each rate may change with the date, the number of fish a day, their direction and the "
    "river's conditions. It is an average over such models, weighted by how well each fits, so it "
    "stays near a constant where trials are few. Other years' trials count only as a prior."
)


def _paragraphs(outcome: Outcome) -> Iterator[str]:
    result, settings, effort = outcome.result, outcome.settings, outcome.result.effort
    if result.method == "plan":
        yield _PLAN
        return
    yield _LEDGER
    if effort.read:
        partly = (
            " The rest were predicted, and the predictions corrected by their errors on those "
            "read, each weighted by its chance of being drawn. A poor prediction so widens the "
            "interval, and does not shift the total."
        )
        yield (
            f"Readers saw {number(effort.read)} of {counted(effort.passages, 'passage')}, and a "
            f"senior reader saw {number(effort.second_read)} of them again."
            + partly * (effort.read < effort.passages)
            + " Unidentified fish are shared out by the identified fish of their week."
        )
    days = Counter(day.method for day in result.days)
    if days["counted"] < len(result.days):
        yield (
            f"Of {counted(len(result.days), 'day')}, {number(days['counted'])} were counted in "
            f"full, {number(days['expanded'])} were expanded from part of the day, and "
            f"{number(days['filled'])} were filled by {_GAP_METHODS[settings.gap_method]}."
            + f" On {counted(days['breach'], 'day')} the weir was not fish-tight, and the count "
            "was taken as a floor." * bool(days["breach"])
        )
    if any(rate.changes_with for rate in result.rates):
        yield _RATES
    if result.bare_count:
        yield f"There is no interval: the total is {COUNTED}."
        return
    yield (
        f"The {interval_name(result)} comes from {number(settings.replicates)} replicates in "
        "which all measured sources of error vary together."
    )


def changes_with(rate: Rate) -> str:
    """What a rate likely changes with, and how likely; or else its best model's covariates."""
    found = [
        f"{condition_name(n)} ({percent(p)})" for n, p in rate.changes_with.items() if p > LIKELY
    ]
    if not rate.changes_with and rate.models:
        found = [condition_name(name) for name in rate.models[0].covariates]
    return ", ".join(found) or "nothing clear"


def methods(outcome: Outcome) -> Section:
    blocks: list[Block] = list(_paragraphs(outcome))
    if rates := outcome.result.rates:
        rows = [
            (
                words(rate.name),
                changes_with(rate),
                number(rate.trials),
                percent(rate.pooled, 1),
                number(rate.dispersion, 2),
            )
            for rate in rates
        ]
        header = ["Rate", "Changes with", "Trials or watches", "Pooled", "Dispersion"]
        blocks.append(Grid(header, rows, text_columns=2))
    return Section("Methods", blocks, 85)


def caveats(outcome: Outcome) -> Section:
    result = outcome.result
    unmeasured = []
    for line, parts in LINE_PARTS.items():
        if getattr(result.ledger, line) is None:
            unmeasured.append(LABELS[line].lower())
        elif lacking := [LABELS[part] for part in parts if result.parts.get(part) is None]:
            unmeasured.append(f"{LABELS[line].lower()} ({', '.join(lacking)})")
    items = list(result.warnings)
    if unmeasured:
        items.append(
            f"Not measured: {'; '.join(unmeasured)}. These errors are in neither the estimate "
            "nor its interval, and need not be zero."
        )
    return Section("Caveats", [Bullets(items) if items else "The estimate raised no warning."], 10)


def record(outcome: Outcome, digest: str) -> Section:
    settings = outcome.settings
    rows = [
        ("Software", f"weirwatch {outcome.software}"),
        ("Method", f"{settings.method}; gaps by {settings.gap_method}"),
        ("Random seed", str(settings.seed)),
        ("Replicates", number(settings.replicates)),
        ("Rows of input", ", ".join(f"{n} {number(count)}" for n, count in outcome.rows.items())),
        ("Digest of inputs and settings", digest[:16]),
    ]
    return Section("Record", [Grid(["Item", "Value"], rows, text_columns=2)], 90)


def day_table(outcome: Outcome) -> Section:
    result = outcome.result
    header = ["Date", "How obtained", "Raw", "Estimate", interval_name(result), "Cumulative"]
    rows = [
        (
            day(d.date),
            d.method,
            *map(number, (d.raw, d.estimate)),
            limits(d.low, d.high),
            number(d.cumulative),
        )
        for d in result.days
    ]
    return Section("Appendix: daily estimates", [Grid(header, rows, text_columns=2)], 95)
