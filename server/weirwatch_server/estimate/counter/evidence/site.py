"""The devices of a site, the ladder that each watches, and when each was blind."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Final

import numpy as np
import pandas as pd

from weirwatch.errors import InputError
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import Calendar, span_rows
from weirwatch_server.estimate.counter.evidence.pairing import look_paired
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

MAX_DEVICES: Final = 30
MAX_ON_LADDER: Final = 6


@dataclass(frozen=True)
class Site:
    devices: list[str]
    daily: list[bool]  # whether the device's counts come from the daily table
    ladder_of: Ints
    ladders: list[str]
    blind: list[Floats]  # by device
    breached: list[Floats]  # by ladder

    def on(self, ladder: int) -> list[int]:
        return [int(device) for device in np.flatnonzero(self.ladder_of == ladder)]

    def ladder_blind(self, ladder: int) -> Floats:
        """Devices on one ladder cover each other's outages."""
        return spans.common(*(self.blind[device] for device in self.on(ladder)))


def rows_for(table: pd.DataFrame, device: str, devices: list[str]) -> Bools:
    """Rows that name the device or none. A site's only device, if nameless, answers to any."""
    named = table["device"].to_numpy()
    return np.asarray((named == device) | (named == "") | (devices == [""]))


def _names(tables: CounterTables, calendar: Calendar, notes: list[str]) -> tuple[list[str], int]:
    """The devices, and how many at the head of the list report passages."""
    near = calendar.covers(spans.day_numbers(tables.daily["date"]) - calendar.first)
    daily = sorted(set(tables.daily["device"].to_numpy()[near]))
    timed = calendar.covers(spans.day_numbers(tables.passages["time"]) - calendar.first)
    counting = set(tables.passages["device"].to_numpy()[timed])
    watching = span_rows(tables.watched)
    current = (watching[:, 1] > calendar.record[0, 0]) & (watching[:, 0] < calendar.record[-1, 1])
    if counting != {""}:
        counting |= set(tables.watched["device"].to_numpy()[current]) - {"", *daily}
    kept = [name for name in daily if not counting or (name and not {name, ""} & counting)]
    if kept != daily:
        notes.append("Daily counts are left out where the same device's passages are given.")
    names = sorted(counting) + kept or [""]
    if len(names) > MAX_DEVICES:
        raise InputError(f"the tables name {len(names)} devices; the limit is {MAX_DEVICES}")
    for table in ("trials", "outages", "breaches") if names != [""] else ():
        if unknown := sorted(set(getattr(tables, table)["device"]) - {"", *names}):
            notes.append(
                f"Rows of {table} for {', '.join(unknown[:5])} are left out: "
                "no such device has counts on these days."
            )
    return names, len(names) - len(kept)


def _service(tables: CounterTables, name: str) -> Floats:
    """When a device began and ended, if the tables say."""
    dates = spans.seconds(tables.daily["date"])[tables.daily["device"].to_numpy() == name]
    watched = span_rows(tables.watched)[tables.watched["device"].to_numpy() == name]
    times = np.r_[dates, dates + spans.DAY, watched.ravel()]
    return np.array([times.min(), times.max()] if len(times) else [-np.inf, np.inf])


def _ladders(tables: CounterTables, names: list[str], notes: list[str]) -> list[str]:
    declared = dict(zip(tables.devices["device"], tables.devices["ladder"], strict=True))
    ladder = {name: declared.get(name) or name for name in names}
    if len(names) == 1:
        return list(ladder.values())
    time, device = spans.seconds(tables.passages["time"]), tables.passages["device"].to_numpy()
    times = {name: np.sort(time[device == name]) for name in names if not declared.get(name)}
    service = {name: _service(tables, name) for name in times}

    def sharing(name: str) -> list[str]:
        return [other for other in times if ladder[other] == ladder[name]]

    for one, other in combinations(times, 2):
        if ladder[one] == ladder[other]:
            continue
        if all(
            min(service[a][1], service[b][1]) <= max(service[a][0], service[b][0])
            for a, b in product(sharing(one), sharing(other))
        ) and bool(len(times[one])) == bool(len(times[other])):
            reason = "never count at the same time, so one is taken to have replaced the other"
        elif look_paired((one, other), times[one], times[other]):
            reason = "report the same moments, so they are taken to watch the same fish"
        else:
            continue
        joined, name = (ladder[one], ladder[other]), f"{ladder[one]} and {ladder[other]}"
        ladder = {key: name if value in joined else value for key, value in ladder.items()}
        text = (
            f"{one} and {other} {reason}. If they are on parallel ladders, give each its ladder "
            "in the devices table."
        )
        notes.append(Caution(text, share=0.5 if "same fish" in reason else 0.05))
    return list(ladder.values())


def make_site(tables: CounterTables, calendar: Calendar, notes: list[str]) -> Site:
    names, timed = _names(tables, calendar, notes)
    labels = _ladders(tables, names, notes)
    ladders = list(dict.fromkeys(labels))
    ladder_of = np.array([ladders.index(label) for label in labels])
    if np.bincount(ladder_of).max() > MAX_ON_LADDER:
        raise InputError(f"the limit is {MAX_ON_LADDER} devices on one ladder")
    outages, watched = span_rows(tables.outages), span_rows(tables.watched)
    breaches = span_rows(tables.breaches)
    blind, breached = [], [spans.NEVER] * len(ladders)
    for device, name in enumerate(names):
        out = outages[rows_for(tables.outages, name, names)]
        if (own := rows_for(tables.watched, name, names)).any():
            out = spans.union(out, spans.outside(watched[own])) if device < timed else out
        blind.append(spans.common(out, calendar.record))
        ladder = ladder_of[device]
        breach = breaches[rows_for(tables.breaches, name, names)]
        breached[ladder] = spans.union(breached[ladder], breach)
    daily = [device >= timed for device in range(len(names))]
    if set(ladder_of[:timed]) & set(ladder_of[timed:]):
        raise InputError("devices on one ladder must all give passages, or all daily counts")
    return Site(names, daily, ladder_of, ladders, blind, breached)
