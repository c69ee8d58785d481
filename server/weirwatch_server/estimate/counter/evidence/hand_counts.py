"""Daily counts that stand in for a counter while it was out, such as counts by hand.

Taken as a device, they would be a second ladder that was out on all other days. So they are set
apart before the site is laid out, and `missed.hand_counted` puts them in place of its gaps.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import Calendar, span_rows
from weirwatch_server.estimate.counter.evidence.site import MAX_DEVICES, Site, rows_for
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats
from weirwatch_server.estimate.wording import counted

OUT_FROM: Final = 0.5  # of a day: a counter that watched no more than this was out
MOSTLY: Final = 2 / 3


@dataclass(frozen=True)
class _Source:
    """What one device gives, by day."""

    listed: Bools
    fish: Floats
    share: Floats  # of the day that it watched
    known_out: Bools | None = None  # by an outage or its operating spans, if it gives times

    @property
    def out(self) -> Bools:
        return np.asarray(self.share <= OUT_FROM)


@dataclass(frozen=True)
class StandIns:
    """The daily counts that were set apart, and the counters that they may stand in for."""

    counts: dict[str, _Source]
    counters: dict[str, _Source]
    ladders: dict[str, str]  # as the devices table gives them


@dataclass(frozen=True)
class HandCounts:
    """Ladders by days."""

    count: Floats
    share: Floats  # of the day that was counted by hand; 0 where the counter's own record holds


def _by_day(calendar: Calendar, times: "pd.Series[pd.Timestamp]", values: Floats | None) -> Floats:
    day = spans.day_numbers(times) - calendar.first
    near = calendar.covers(day)
    weights = None if values is None else values[near]
    return np.bincount(day[near], weights, calendar.days).astype(float)


def _operating(tables: CounterTables, calendar: Calendar, name: str) -> Floats:
    blind = span_rows(tables.outages)[rows_for(tables.outages, name, [name])]
    return np.asarray(1 - spans.hourly_share(blind, calendar.first, calendar.days).mean(axis=1))


def _counters(tables: CounterTables, calendar: Calendar) -> dict[str, _Source]:
    """The devices that give passages or sampled periods."""
    found = {}
    periods = tables.periods[tables.periods["count"].notna()]
    for frame, when in ((tables.passages, "time"), (periods, "start")):
        for name, times in list(frame[when].groupby(frame["device"]))[: MAX_DEVICES + 1]:
            rows = _by_day(calendar, times, None)
            share = _operating(tables, calendar, str(name))
            own = rows_for(tables.watched, str(name), [str(name)])
            if when == "time" and own.any():
                watched = span_rows(tables.watched)[own]
                share *= spans.hourly_share(watched, calendar.first, calendar.days).mean(axis=1)
            if rows.any():
                # A day with no row at all may be an outage that nobody entered.
                found[str(name)] = _Source(
                    rows > 0, rows * (when == "time"), share * (rows > 0), share <= OUT_FROM
                )
    return found


def _daily(table: pd.DataFrame, calendar: Calendar) -> dict[str, _Source]:
    found, given = {}, table[table["count"].notna()]
    for name, own in list(given.groupby("device"))[: MAX_DEVICES + 1]:
        rows, fish, share = (
            _by_day(calendar, own["date"], values)
            for values in (None, own["count"].to_numpy(), own["operating_fraction"].to_numpy())
        )
        if rows.any():
            found[str(name)] = _Source(rows > 0, fish, share / rows.clip(1))
    return found


def _extent(listed: Bools) -> Bools:
    days = np.flatnonzero(listed)
    return np.asarray((np.arange(len(listed)) >= days[0]) & (np.arange(len(listed)) <= days[-1]))


def _stands_in(name: str, own: _Source, others: dict[str, _Source], timed: bool) -> bool:
    """Whether an unknown device counts little but the days on which all the others were out."""
    out = np.all([other.out for other in others.values()], axis=0)
    served = _extent(np.any([other.listed for other in others.values()], axis=0))
    if out[own.listed].mean() < MOSTLY:
        return False
    if not (served & _extent(own.listed)).any():
        # One daily device that follows another is its replacement, which the site allows for.
        return timed or (len(others) > 1 and not name)
    if len(others) > 1 and not name:
        return True
    # Days without a row may only be quiet, beside a busier ladder that is counted all season.
    known = [other.known_out for other in others.values() if other.known_out is not None]
    if len(known) == len(others) and np.all(known, axis=0)[own.listed].mean() >= MOSTLY:
        return True
    return bool(own.listed[served].sum() <= served.sum() / 2)


def set_apart(tables: CounterTables, calendar: Calendar) -> tuple[CounterTables, StandIns]:
    """The tables without the daily counts that only stand in for another device, and those."""
    ladders = {d: n for d, n in tables.devices[["device", "ladder"]].to_numpy().tolist() if n}
    daily = _daily(tables.daily, calendar)
    counters = _counters(tables, calendar) if daily else {}
    timed, apart = set(counters), {}
    for name, own in sorted(daily.items(), key=lambda pair: (not pair[0], -pair[1].listed.sum())):
        beside = name in ladders and ladders[name] in map(ladders.get, timed)
        if (timed and (not name or {name, ""} & timed or beside)) or (
            counters and name not in ladders and _stands_in(name, own, counters, bool(timed))
        ):
            apart[name] = own
        else:
            share = np.minimum(own.share, _operating(tables, calendar, name))
            counters[name] = _Source(own.listed, own.fish, share)
    if not timed and not apart and "" in counters and len(counters) > 1:
        apart = _beside_whole_site(counters, ladders)
    if apart:
        near = calendar.covers(spans.day_numbers(tables.daily["date"]) - calendar.first)
        tables = tables.replace(daily=tables.daily[~(near & tables.daily["device"].isin(apart))])
    return tables, StandIns(apart, counters, ladders)


def _beside_whole_site(counters: dict[str, _Source], ladders: dict[str, str]) -> dict[str, _Source]:
    """Takes out of `counters` the named devices that fill the holes of the whole site's counts."""
    whole = {"": counters[""]}
    names = [n for n in counters if n and n not in ladders]
    return {n: counters.pop(n) for n in names if _stands_in(n, counters[n], whole, False)}


def _ladders_of(name: str, stand_ins: StandIns, site: Site) -> list[int]:
    """The one that it names or was put on, or else all of them."""
    for device, other in enumerate(site.devices):
        together = name in stand_ins.ladders and stand_ins.ladders[name] == stand_ins.ladders.get(
            other
        )
        if name and (name == other or together):
            return [int(site.ladder_of[device])]
    return list(range(len(site.ladders)))


def make_hand_counts(
    stand_ins: StandIns, calendar: Calendar, site: Site, notes: list[str]
) -> HandCounts:
    """Gives each stand-in's counts to its ladders, on the days when all their devices were out."""
    count, share = np.zeros((2, len(site.ladders), calendar.days))
    for name, own in stand_ins.counts.items():
        ladders = _ladders_of(name, stand_ins, site)
        devices = [(n, site.devices[device]) for n in ladders for device in site.on(n)]
        on = [
            (n, stand_ins.counters[device]) for n, device in devices if device in stand_ins.counters
        ]
        watched = np.max([np.zeros(calendar.days), *(one.share for _, one in on)], axis=0)
        used = own.listed & (watched <= OUT_FROM) & (own.share > watched)
        if used.sum() < MOSTLY * own.listed.sum():
            # Such a table may be the counter's own summary, which has no more in an outage.
            used &= own.fish > sum(one.fish for _, one in on)
        used &= ~share[ladders].any(axis=0)
        sizes = np.array([sum(abs(one.fish).sum() for n, one in on if n == m) + 1 for m in ladders])
        cells = np.ix_(np.array(ladders), np.flatnonzero(used))
        count[cells], share[cells] = np.outer(sizes / sizes.sum(), own.fish[used]), own.share[used]
        whose = f" of {name}" * bool(name)
        if (days := used & calendar.is_chosen).any():
            notes.append(
                f"Daily counts{whose} stand in for the counter on {counted(days.sum(), 'day')} "
                f"when it was out, with {own.fish[days].sum():,.0f} fish. They are taken as exact."
            )
        if (days := own.listed & ~used & calendar.is_chosen).any():
            text = (
                f"Daily counts{whose} are left out on {counted(days.sum(), 'day')} that a counter "
                "has its own record of. To use one, enter an outage for that day"
                + (", and name the device that it stands in for." if len(ladders) > 1 else ".")
            )
            notes.append(Caution(text, max(float(np.abs(own.fish[days]).sum()), 1.0)))
    return HandCounts(count, share)
