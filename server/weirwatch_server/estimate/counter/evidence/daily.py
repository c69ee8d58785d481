"""The daily table, as arrays of ladders by days."""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import Calendar
from weirwatch_server.estimate.counter.evidence.site import Site
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import counted

FEW_FISH: Final = 3


@dataclass(frozen=True)
class Daily:
    raw: Floats  # of all devices
    count: Floats  # of the device that watched each ladder best
    operating: Floats  # the share of the day that that device counted
    device: Ints  # which it was
    rows: Ints  # the rows of the table behind `count`
    row_day: Ints


def _zeros_left_out(count: Floats, listed: Bools) -> bool:
    """Whether a table lists only days with fish: it has no zero, and few fish beside its holes."""
    beside = listed & ~(np.r_[True, listed[:-1]] & np.r_[listed[1:], True])
    return bool(beside.any() and count[listed].all() and np.median(count[beside]) <= FEW_FISH)


def make_daily(table: pd.DataFrame, calendar: Calendar, site: Site, notes: list[str]) -> Daily:
    shape = len(site.ladders), calendar.days
    raw, kept, operating = np.zeros((3, *shape))
    best = np.full(shape, -1)
    day = spans.day_numbers(table["date"]) - calendar.first
    device_of = np.full(len(table), -1)
    values, fractions = table["count"].to_numpy(), table["operating_fraction"].to_numpy()
    for device in np.flatnonzero(site.daily):
        name, ladder = site.devices[device], site.ladder_of[device]
        rows = np.flatnonzero((table["device"].to_numpy() == name) & calendar.covers(day))
        given = rows[np.isfinite(values[rows])]
        device_of[given] = device
        count = np.bincount(day[given], values[given], calendar.days).astype(float)
        listed, filled = (np.bincount(day[r], minlength=calendar.days) > 0 for r in (rows, given))
        share = filled.astype(float)
        np.minimum.at(share, day[given], fractions[given])
        whose = f" of {name}" * bool(name)
        absent = ~listed & (calendar.in_record() > 0)
        if (holes := int(absent[calendar.chosen].sum())) and len(site.on(ladder)) == 1:
            zeros = _zeros_left_out(count, listed)
            share[absent] = zeros
            taken = "zeros, as no row has a zero" if zeros else "outages, since silence is not zero"
            text = (
                f"The daily counts{whose} have no row for {counted(holes, 'day')}. "
                f"Such days are taken as {taken}."
            )
            at_stake = holes * (FEW_FISH if zeros else np.abs(count).sum() / max(filled.sum(), 1))
            notes.append(Caution(text, max(at_stake, 1)))
        blind = spans.hourly_share(site.blind[device], calendar.first, calendar.days).mean(axis=1)
        share = np.minimum(share, 1 - blind)
        if (dark := (share <= 0) & (count > 0) & calendar.is_chosen).any():
            text = (
                f"The daily counts{whose} have fish on {counted(dark.sum(), 'day')} with no "
                "operating time. Such days are filled, and their count is a floor."
            )
            notes.append(Caution(text, count[dark].sum()))
        better = (best[ladder] < 0) | (share > operating[ladder])
        better |= (share == operating[ladder]) & (count > kept[ladder])
        raw[ladder] += count
        kept[ladder, better], operating[ladder, better] = count[better], share[better]
        best[ladder, better] = device
    rows = np.flatnonzero(device_of >= 0)
    rows = rows[best[site.ladder_of[device_of[rows]], day[rows]] == device_of[rows]]
    return Daily(raw, kept, operating, best, rows, day[rows])
