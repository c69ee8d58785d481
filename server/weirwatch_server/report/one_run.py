"""The headline of one run, in a season that counted several."""

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.report.counter_charts import interval_name
from weirwatch_server.report.formats import between, days, number, words
from weirwatch_server.report.sections import Block, Figure, Figures


def run_headline(own: CounterEstimate, fish: str) -> list[Block]:
    """From the run's own result, and its name, such as `spring Chinook`."""
    figures = [Figure(f"{words(fish)} escapement", number(own.estimate), days(own.start, own.end))]
    if own.high > own.low:
        limits = between(own.low, own.high)
        figures.append(Figure(interval_name(own), limits, f"standard error {number(own.se)}"))
    return [
        Figures(figures),
        "That is the season's own run, and the figure that is published for it. The counts, "
        "ledger and splits below are of all runs together.",
    ]


def all_runs(headline: Figures) -> Block:
    """An estimate's usual headline as a sentence, so that it is not taken for the run's."""
    said = "; ".join(f"{one.label}: {one.value}" for one in headline.items)
    return f"All runs together. {said}."
