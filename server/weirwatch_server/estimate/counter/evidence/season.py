"""A season's evidence, laid out by ladder and day, and the first lines of its ledger."""

from dataclasses import dataclass

import numpy as np

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import (
    Calendar,
    Condition,
    daily_conditions,
    make_calendar,
)
from weirwatch_server.estimate.counter.evidence.daily import Daily, make_daily
from weirwatch_server.estimate.counter.evidence.events import Events, make_events
from weirwatch_server.estimate.counter.evidence.hand_counts import (
    HandCounts,
    make_hand_counts,
    set_apart,
)
from weirwatch_server.estimate.counter.evidence.history import History, make_history
from weirwatch_server.estimate.counter.evidence.periods import (
    Periods,
    make_periods,
    net_periods,
    with_period_days,
)
from weirwatch_server.estimate.counter.evidence.readings import Readings, make_readings
from weirwatch_server.estimate.counter.evidence.run_ends import without_blank_ends
from weirwatch_server.estimate.counter.evidence.site import Site, make_site
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Floats


@dataclass(frozen=True)
class Season:
    given: CounterTables
    tables: CounterTables  # the same, less the daily counts that are `hand_counts`
    settings: CounterSettings
    calendar: Calendar
    site: Site
    events: Events
    readings: Readings
    daily: Daily
    periods: Periods
    hand_counts: HandCounts
    conditions: dict[str, Condition]
    history: History
    notes: list[str]  # warnings, to which each step adds its own


def make_season(tables: CounterTables, settings: CounterSettings) -> Season:
    notes = list(tables.warnings)
    calendar = make_calendar(tables, settings, notes)
    given = tables
    periods = net_periods(tables.periods, settings.species)
    history = make_history(tables, periods, calendar, settings.species)
    tables, stand_ins = set_apart(tables, calendar)
    tables = with_period_days(tables, periods, calendar)
    if not stand_ins.counts:
        calendar = without_blank_ends(tables, calendar, history, notes)
    site = make_site(tables, calendar, notes)
    events = make_events(tables.passages, calendar, site, settings.match_seconds, notes)
    daily = make_daily(tables.daily, calendar, site, notes)
    return Season(
        given=given,
        tables=tables,
        settings=settings,
        calendar=calendar,
        site=site,
        events=events,
        readings=make_readings(tables, events, settings.species, notes),
        daily=daily,
        periods=make_periods(periods, calendar, site, daily),
        hand_counts=make_hand_counts(stand_ins, calendar, site, notes),
        conditions=daily_conditions(tables.conditions),
        history=history,
        notes=notes,
    )


def open_tally(season: Season) -> Tally:
    """The raw count, less what is known exactly to be counted twice."""
    events, daily = season.events, season.daily
    up = events.sign > 0
    detections = events.total(up * np.bitwise_count(events.seen_by).astype(float))
    tally = Tally(detections + daily.raw, season.calendar, season.settings, season.notes)
    timed = not all(season.site.daily)
    if timed or len(season.site.devices) > len(season.site.ladders):
        tally.add("second_device", events.total(up) - detections + daily.count - daily.raw)
    if timed:
        tally.add("descents", -events.total(~up))
    return tally


def ladder_spans(season: Season, ladder: int) -> tuple[Floats, Floats]:
    """When the ladder's count is incomplete, and the part of that time that is a breach."""
    breach = spans.common(season.site.breached[ladder], season.calendar.record)
    return spans.union(season.site.ladder_blind(ladder), breach), breach
