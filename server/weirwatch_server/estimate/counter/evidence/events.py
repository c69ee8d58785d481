"""Passages as arrays, with each fish that paired devices both saw kept once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import Calendar
from weirwatch_server.estimate.counter.evidence.pairing import align, match
from weirwatch_server.estimate.counter.evidence.site import Site
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.replicates import Bools, Floats, Ints


@dataclass(frozen=True)
class Events:
    """In order of time."""

    time: Floats
    day: Ints
    ladder: Ints
    sign: Floats  # +1 upstream, -1 downstream
    seen_by: Ints  # one bit for each device
    chance: Floats
    guess: NDArray[Any]
    confidence: Floats
    adipose: NDArray[Any]
    model: NDArray[Any]
    length: Floats
    depth: Floats
    speed: Floats
    position: Floats
    flagged: Bools
    clip_lost: Bools
    of_passage: Ints  # the event of each row of the passages table, or -1 outside the calendar
    shape: tuple[int, int]  # ladders, days

    def __len__(self) -> int:
        return len(self.time)

    @property
    def cell(self) -> Ints:
        return self.ladder * self.shape[1] + self.day

    def total(self, values: Floats | Bools, rows: Ints | slice = slice(None)) -> Floats:
        """Ladders by days: the sum of one value for each of the given events."""
        sums = np.bincount(self.cell[rows], values, self.shape[0] * self.shape[1])
        return sums.astype(float).reshape(self.shape)


def _leaders(
    time: Floats, sign: Floats, device: Ints, site: Site, within: float | None, notes: list[str]
) -> Ints:
    """For each detection, the first device's detection of the same fish, or itself."""
    leader = np.arange(len(time))
    for ladder in range(len(site.ladders)):
        head, *others = site.on(ladder)
        known = np.flatnonzero(device == head)
        clock = time.copy()
        for other in others:
            new = np.flatnonzero(device == other)
            if len(known) and len(new):
                found = align(clock[known], time[new])
                clock[new] = found.times
                new = new[np.argsort(clock[new], kind="stable")]
                for way in (1, -1):
                    a, b = known[sign[known] == way], new[sign[new] == way]
                    i, j = match(clock[a], clock[b], found.tolerance if within is None else within)
                    leader[b[j]] = a[i]
                if found.agreement < 0.4 and min(len(known), len(new)) >= 20:
                    notes.append(
                        f"{site.devices[head]} and {site.devices[other]} are on one ladder, but "
                        "few of their detections coincide. Check their clocks: a fish that both "
                        "saw may be counted twice."
                    )
            known = np.r_[known, new[leader[new] == new]]
            known = known[np.argsort(clock[known], kind="stable")]
    return leader


def make_events(
    passages: pd.DataFrame, calendar: Calendar, site: Site, within: float | None, notes: list[str]
) -> Events:
    if (repeated := passages["id"].duplicated()).any():
        raise InputError(f"passages: the id {passages['id'][repeated].iloc[0]} is used twice")
    all_times = spans.seconds(passages["time"])
    all_days = (all_times // DAY).astype(np.int64) - calendar.first
    rows = np.flatnonzero(calendar.covers(all_days))
    rows = rows[np.argsort(all_times[rows], kind="stable")]
    sign = np.where(passages["direction"].to_numpy()[rows] == "up", 1.0, -1.0)
    device = pd.Index(site.devices, dtype=object).get_indexer(passages["device"])[rows]  # type: ignore[arg-type]
    leader = _leaders(all_times[rows], sign, device, site, within, notes)
    leads = leader == np.arange(len(rows))
    event = (np.cumsum(leads) - 1)[leader]
    of_passage = np.full(len(passages), -1)
    of_passage[rows] = event
    count = int(leads.sum())

    def column(name: str, blank: str | None = None) -> NDArray[Any]:
        """The leading detection's value, or its partner's where it has none."""
        values = passages[name].to_numpy()[rows]
        merged = values[leads]
        spare, of = values[~leads], event[~leads]
        lacking = np.isnan(merged[of]) if blank is None else merged[of] == blank
        merged[of[lacking]] = spare[lacking]
        return np.asarray(merged)

    def any_of(flags: Bools) -> Bools:
        return np.bincount(event, flags, count) > 0

    chance = column("review_chance")
    if not leads.all():
        stated = passages["review_chance"].to_numpy()[rows]
        passed_over = np.ones(count)
        np.multiply.at(passed_over, event, 1 - np.nan_to_num(stated))
        chance = np.where(any_of(~np.isnan(stated)), 1 - passed_over, np.nan)
    return Events(
        time=all_times[rows][leads],
        day=all_days[rows][leads],
        ladder=site.ladder_of[device[leads]],
        sign=sign[leads],
        seen_by=np.bincount(event, 2.0**device, count).astype(np.int64),
        chance=chance,
        guess=column("species", ""),
        confidence=column("confidence"),
        adipose=column("adipose", "unknown"),
        model=column("model", ""),
        length=column("length_cm"),
        depth=column("depth_mm"),
        speed=column("speed_m_s"),
        position=column("position"),
        flagged=any_of(passages["flagged"].to_numpy()[rows]),
        clip_lost=~any_of(~passages["clip_lost"].to_numpy()[rows]),
        of_passage=of_passage,
        shape=(len(site.ladders), calendar.days),
    )
