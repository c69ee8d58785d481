"""Sampled periods, such as a tower's 20 minutes of each hour, laid out by day and hour.

The day is cut into strata of one or more hours. The periods of a stratum stand for all of it, and
a stratum with no period is a gap.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import Calendar
from weirwatch_server.estimate.counter.evidence.daily import Daily
from weirwatch_server.estimate.counter.evidence.site import Site
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats
from weirwatch_server.estimate.wording import some

STRATUM_HOURS: Final = (1, 2, 3, 4)
OVERLAP_SECONDS: Final = 60  # which rounding of the start times can explain


@dataclass(frozen=True)
class Periods:
    """Ladders by days by 24 hours. A stratum's values are spread evenly over its hours."""

    count: Floats  # net fish that were counted
    share: Floats  # of the hour's time that was counted; 0 in a stratum with no period
    hours: list[int]  # the length of each ladder's strata

    @property
    def days(self) -> Bools:
        """Ladders by days: those whose count comes from periods."""
        return np.asarray(self.share.any(axis=2))

    @property
    def expanded(self) -> Floats:
        """Fish in the whole of each hour that has a sample."""
        return np.asarray(self.count / np.where(self.share > 0, self.share, 1))


def net_periods(table: pd.DataFrame, species: str) -> pd.DataFrame:
    """One row for each device and period: start, minutes, and its net count of the species."""
    ours = table["species"].isin(["", species])
    if len(table) and not ours.any():
        raise InputError(
            f"periods: there is no {species}, only {some(sorted({*table['species']}))}"
        )
    sign = np.where(table["direction"] == "down", -1.0, 1.0)
    if (wrong := (table["direction"] != "net") & (table["count"] < 0)).any():
        raise InputError(
            f"periods, row {wrong.argmax() + 1}: a count of fish going one way cannot be negative"
        )
    groups = table.assign(count=table["count"] * sign * ours).groupby(["device", "start"])
    lengths = groups["minutes"].agg(["min", "max"])
    net = pd.DataFrame({"minutes": lengths["max"], "count": groups["count"].sum(min_count=1)})
    uneven, net = (lengths["min"] < lengths["max"]).to_numpy(), net.reset_index()
    if uneven.any():
        start = net["start"][uneven].iloc[0]
        raise InputError(f"periods: the rows of the period at {start} differ in their minutes")
    rows = net[net["count"].notna()]
    starts, device = spans.seconds(rows["start"]), rows["device"].to_numpy()
    ends = starts + rows["minutes"].to_numpy() * 60
    if (over := (ends[:-1] > starts[1:] + OVERLAP_SECONDS) & (device[:-1] == device[1:])).any():
        first, second = rows["start"].iloc[over.argmax() : over.argmax() + 2]
        raise InputError(
            f"periods: the period at {first} runs into the one at {second}; check its minutes, "
            "or give each bank its own device"
        )
    return net


def _stratum_hours(starts: Floats) -> int:
    """The usual time from one period to the next, of those within a working day."""
    steps = np.diff(starts) / 3600
    steps = steps[steps < 8]
    usual = float(np.median(steps)) if len(steps) else STRATUM_HOURS[-1]
    return min(STRATUM_HOURS, key=lambda hours: abs(hours - usual))


def _by_hour(rows: pd.DataFrame, first_day: int, days: int) -> tuple[Floats, Floats, int]:
    """One device's count and counted share, as days by hours, and its strata's length."""
    rows = rows[rows["count"].notna()]
    start, length = spans.seconds(rows["start"]) - first_day * DAY, rows["minutes"].to_numpy() * 60
    near = (start + length > 0) & (start < days * DAY)
    start, length, count = start[near], length[near], rows["count"].to_numpy()[near]
    hours = 1 if len(length) and np.median(length) > 3600 else _stratum_hours(start)
    width, strata = hours * 3600, days * 24 // hours
    # A period longer than a stratum is cut at their edges. Any other belongs where it starts.
    long = length > width
    pieces = np.where(long, np.ceil((start + length) / width) - start // width, 1).astype(np.int64)
    row = np.repeat(np.arange(len(start)), pieces)
    stratum = start[row] // width + np.arange(len(row)) - (pieces.cumsum() - pieces)[row]
    inside = np.minimum((start + length)[row], (stratum + 1) * width)
    seconds = np.where(long[row], inside - np.maximum(start[row], stratum * width), length[row])
    kept = (stratum >= 0) & (stratum < strata)
    fish, time = (
        np.bincount(stratum[kept].astype(np.int64), values[kept], strata).astype(float)
        for values in (count[row] * seconds / length[row], seconds)
    )
    share = np.minimum(time / width, 1)
    by_hour = (np.repeat(values, hours).reshape(days, 24) for values in (fish / hours, share))
    return next(by_hour), next(by_hour), hours


def with_period_days(tables: CounterTables, net: pd.DataFrame, calendar: Calendar) -> CounterTables:
    """The tables with a daily row for each day of each device that gives periods.

    Its count is the fish that were counted, so the corrections of a daily count apply to it.
    """
    if not len(net):
        return tables
    frames, daily = [], tables.daily
    for device, rows in net.groupby("device"):
        count, share, _ = _by_hour(rows, calendar.first, calendar.days)
        listed = spans.day_numbers(rows["start"])
        days = (calendar.numbers >= listed.min()) & (calendar.numbers <= listed.max())
        own = daily["device"].to_numpy() == device
        # The device's own daily count holds for a day that has no period.
        given = spans.day_numbers(daily["date"])
        days &= ~np.isin(calendar.numbers, given[own])
        days |= share.any(axis=1)
        daily = daily[~(own & np.isin(given, calendar.numbers[days]))]
        columns = {
            "date": calendar.numbers.astype("datetime64[D]"),
            "count": np.where(share.any(axis=1), count.sum(axis=1), np.nan),
            "operating_fraction": share.mean(axis=1),
            "device": device,
        }
        frames.append(pd.DataFrame(columns)[days])
    return tables.replace(daily=pd.concat([*[daily] * bool(len(daily)), *frames]))


def make_periods(net: pd.DataFrame, calendar: Calendar, site: Site, daily: Daily) -> Periods:
    """Of the device that `daily` takes for each ladder and day."""
    count, share = np.zeros((2, len(site.ladders), calendar.days, 24))
    hours = [1] * len(site.ladders)
    for name, rows in net.groupby("device"):
        if name in site.devices and site.daily[device := site.devices.index(str(name))]:
            ladder = site.ladder_of[device]
            fish, time, length = _by_hour(rows, calendar.first, calendar.days)
            days = (daily.device[ladder] == device) & (daily.operating[ladder] > 0)
            count[ladder, days], share[ladder, days] = fish[days], time[days]
            hours[ladder] = max(hours[ladder], length)
    return Periods(count, share, hours)


def whole_days(net: pd.DataFrame, first_day: int, days: int) -> pd.DataFrame:
    """Each device's expanded counts as a daily table, whose operating fraction is of the hours."""
    frames: list[pd.DataFrame] = []
    for device, rows in net.groupby("device"):
        count, share, _ = _by_hour(rows, first_day, days)
        sampled = (share > 0).mean(axis=1)
        columns = {
            "date": (first_day + np.arange(days)).astype("datetime64[D]"),
            "count": (count / np.where(share > 0, share, 1)).sum(axis=1) / sampled.clip(1e-9),
            "operating_fraction": sampled,
            "device": device,
        }
        frames.append(pd.DataFrame(columns).loc[sampled > 0])
    return pd.concat(frames)
