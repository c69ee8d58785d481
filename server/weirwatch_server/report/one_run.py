"""The headline of one run, in a season that counted several."""

from dataclasses import replace

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.report.counter import headline
from weirwatch_server.report.formats import between, number, words
from weirwatch_server.report.sections import Block, Figure, Figures


def run_headline(own: CounterEstimate, whole: CounterEstimate, fish: str) -> list[Block]:
    """From the run's own result, that of all runs, and the run's name, such as `spring Chinook`."""
    total, interval, *_ = headline(own).items
    name = f"{words(fish)} escapement{' so far' * (own.forecast is not None)}"
    figures = [replace(total, label=name), interval]
    if ahead := own.forecast:
        limits = between(ahead.low, ahead.high)
        figures.append(Figure("Forecast of this run", number(ahead.estimate), limits))
    limits = "" if whole.bare_count else between(whole.low, whole.high)
    return [
        Figures([*figures, Figure("All runs together", number(whole.estimate), limits)]),
        "The season's own run is the figure that is published. The daily passage, ledger and "
        "splits below are of all runs together.",
    ]
