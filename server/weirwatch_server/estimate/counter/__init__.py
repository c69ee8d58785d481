"""Escapement from a fish counter: the ledger of six errors, with an interval."""

from weirwatch_server.estimate.counter.estimator import estimate_counter
from weirwatch_server.estimate.counter.forecast.result import Forecast
from weirwatch_server.estimate.counter.result import CounterEstimate
from weirwatch_server.estimate.counter.review.sampling_design import reading_chances
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.counter.tables import CounterTables

__all__ = [
    "CounterEstimate",
    "CounterSettings",
    "CounterTables",
    "Forecast",
    "estimate_counter",
    "reading_chances",
]
