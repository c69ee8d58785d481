"""Blank days before a run has begun and after it has ended, which are not an outage.

A sheet often runs between fixed dates, whenever the weir or tower was really in.
"""

from dataclasses import replace
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import (
    ONE_SEASON_DAYS,
    Calendar,
    span_rows,
)
from weirwatch_server.estimate.counter.evidence.history import History, edge_share
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted

DWINDLED: Final = 0.06  # of the busiest week's daily count
LEAST_DAYS: Final = 10
NO_FISH: Final = 0.001  # of an earlier run
SHIFT_DAYS: Final = 7


def _needed(count: Floats, usual: Floats, stated: Floats) -> int:
    """How many days from the first belong to the run. `usual` is earlier years by days."""
    known = np.flatnonzero(np.isfinite(count))
    if edge_share(count[known]) > DWINDLED:
        return len(count)
    to_come = (usual[:, ::-1].cumsum(axis=1) / usual.sum(axis=1, keepdims=True))[:, ::-1]
    fishy = np.flatnonzero((to_come > NO_FISH).any(axis=0)) + SHIFT_DAYS
    return min(int(np.r_[known, fishy, np.flatnonzero(stated)].max()) + 1, len(count))


def without_blank_ends(
    tables: CounterTables, calendar: Calendar, history: History, notes: list[str]
) -> Calendar:
    """The calendar without the blank days at either end on which no fish are to be expected.

    That is where the counts beside them have dwindled, no earlier year had fish, and no outage or
    breach was entered.
    """
    chosen, table = calendar.chosen, tables.daily
    days = calendar.numbers[chosen]
    if len(tables.passages) or len(tables.watched) or len(days) > ONE_SEASON_DAYS:
        return calendar
    table = table[table["count"].notna() & (table["operating_fraction"] > 0)]
    whole = table["count"].clip(lower=0) / table["operating_fraction"].clip(lower=0.1)
    count = whole.groupby(spans.day_numbers(table["date"])).sum().reindex(days).to_numpy(float)
    if np.isfinite(count).sum() < LEAST_DAYS or np.isfinite(count[[0, -1]]).all():
        return calendar
    entered = spans.union(span_rows(tables.outages), span_rows(tables.breaches))
    stated = spans.hourly_share(entered, days[0], len(days)).mean(axis=1)
    usual = history.runs(days).counts
    first = len(days) - _needed(count[::-1], usual[:, ::-1], stated[::-1])
    stop = _needed(count, usual, stated)
    for blank, when, edge in (
        (first, f"before {calendar.date(chosen.start + first)}", "had not begun"),
        (len(days) - stop, f"after {calendar.date(chosen.start + stop - 1)}", "had ended"),
    ):
        if blank:
            text = (
                f"The {counted(blank, 'blank day')} {when} {'is' if blank == 1 else 'are'} not "
                f"filled: by the counts, the run {edge}. If fish were passing, enter an outage."
            )
            notes.append(Caution(text, share=0.002 if len(usual) else 0.02))
    idle = np.array([[days[0], days[0] + first], [days[0] + stop, days[-1] + 1]], float) * DAY
    return replace(
        calendar,
        chosen=slice(chosen.start + first, chosen.start + stop),
        record=spans.common(calendar.record, spans.outside(idle)),
    )
