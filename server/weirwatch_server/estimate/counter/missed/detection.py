"""Fish that passed a working device undetected, from trials and from paired devices' overlap."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.diel import Exposure
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.site import rows_for
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.rates import (
    DailyRate,
    Trials,
    covariates,
    fit_rate,
    own_measures,
)
from weirwatch_server.estimate.counter.result import Rate
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import some

LEAST_OVERLAP: Final = 10  # fish that a partner saw
CLEARLY: Final = 0.975


@dataclass(frozen=True)
class Detections:
    """What the readings say of the upstream detections."""

    real: Floats  # by event: the chance that a fish went up
    fish_each: Floats  # by ladder: fish per detection, or NaN where none was read
    relative: Floats  # replicates of that, over its estimate


def trial_rows(season: Season, device: int, *, named_only: bool = False) -> Bools:
    table, name = season.tables.trials, season.site.devices[device]
    rows = rows_for(table, name, season.site.devices) & (table["true_count"].to_numpy() > 0)
    return np.asarray(rows & (table["device"].to_numpy() == name) if named_only else rows)


def _overlap(season: Season, device: int, real: Floats) -> tuple[Ints, Floats, Floats]:
    """By day: of the fish that a partner saw while this device watched, how many it saw too."""
    events, site = season.events, season.site
    tried = (events.ladder == site.ladder_of[device]) & (events.seen_by != 1 << device)
    tried &= ~spans.holds(site.blind[device], events.time)
    size, hits = (
        np.bincount(events.day, real * rows, season.calendar.days).astype(float)
        for rows in (tried, tried & (events.seen_by >> device & 1 > 0))
    )
    days = np.flatnonzero((size >= 0.5) & (size.sum() >= LEAST_OVERLAP))
    return season.calendar.first + days, hits[days], size[days]


class _Rates:
    """Each device's rate. Devices that have only the same trials share one, and its draws."""

    def __init__(self, season: Season, tally: Tally, detections: Detections) -> None:
        self.season, self.tally, self.detections = season, tally, detections
        self.fitted: dict[object, DailyRate] = {}
        self.net_ratios: set[int] = set()  # ladders whose rate covers false counts too

    def of(self, device: int) -> DailyRate | None:
        season, table = self.season, self.season.tables.trials
        ladder = season.site.ladder_of[device]
        day, hits, size = _overlap(season, device, self.detections.real)
        rows = trial_rows(season, device, named_only=bool(len(day)))
        raw, each = table["basis"].to_numpy() == "raw", self.detections.fish_each[ladder]
        read = bool(np.isfinite(each))
        if not read and (rows & raw).any():
            rows &= raw
            day, hits, size = day[:0], hits[:0], size[:0]
            self.net_ratios.add(ladder)
        if not rows.any() and not len(day):
            return None
        scale = np.where(raw[rows], each if read else 1.0, 1.0)
        key = (rows.tobytes(), device if len(day) else None, scale.tobytes())
        if key not in self.fitted:
            blank = np.full(len(day), np.nan)
            own = {n: np.r_[v[rows], blank] for n, v in own_measures(table, "trials").items()}
            hits = np.r_[table["device_count"].to_numpy()[rows] * scale, hits]
            size = np.r_[table["true_count"].to_numpy()[rows], size]
            day = np.r_[spans.day_numbers(table["date"])[rows], day]
            found = covariates(own, day, season.conditions, season.calendar.numbers, season.notes)
            bounded = not (rows & raw).any() and bool((hits <= size + 1e-9).all())
            trials = Trials(hits, size, found, bounded)
            from_raw = size[: rows.sum()] @ raw[rows] / size.sum() if read else 0.0
            whose = season.site.devices[device]
            shared = len(day) == rows.sum() and not table["device"].to_numpy()[rows].any()
            named = len(season.site.devices) > 1 and not shared
            self.fitted[key] = self._fit(
                "detection rate" + f" of {whose}" * named, trials, from_raw, ladder
            )
        return self.fitted[key]

    def _fit(self, name: str, trials: Trials, from_raw: float, ladder: int) -> DailyRate:
        season, rng = self.season, self.tally.generator(name)
        rate = fit_rate(name, trials, season.calendar.days, self.tally.size, rng)
        fish = self.tally.fish[ladder] * season.calendar.is_chosen
        season.notes.extend(rate.cautions(fish, "trial", "turbidity"))
        if trials.bounded:
            return rate
        replicates = rate.replicates * self.detections.relative**from_raw
        if ladder in self.net_ratios or not np.isfinite(self.detections.fish_each[ladder]):
            self.net_ratios.add(ladder)
            return replace(rate, replicates=replicates)
        weight = np.abs(fish) + 1e-9
        if np.mean(weight @ (1 / replicates) < weight.sum()) > CLEARLY:
            season.notes.append(
                f"The {name} is above 1: trials find fewer fish than readers do. "
                "The device may be reporting one fish twice."
            )
            return replace(rate, replicates=replicates)
        # Single days may lie above 1 by chance, but a season cannot.
        point, drawn = (weight @ (1 / r) / weight.sum() for r in (rate.rate, replicates))
        return replace(
            rate, rate=rate.rate * min(point, 1), replicates=replicates * np.minimum(drawn, 1)
        )


def _combined(
    season: Season, exposure: Exposure, ladder: int, rates: dict[int, DailyRate]
) -> Floats:
    """Days by 1 + replicates: the chance that any device of the ladder detects a fish."""
    site, calendar = season.site, season.calendar
    own = {d: np.column_stack([rate.rate, rate.replicates]) for d, rate in rates.items()}
    first = next(iter(own.values()))
    if len(site.on(ladder)) == 1:
        return first
    found, share = 1e-9 * first, np.full(calendar.days, 1e-9)
    for working in product((True, False), repeat=len(site.on(ladder))):
        state = dict(zip(site.on(ladder), working, strict=True))
        if not any(working):
            continue
        if site.daily[site.on(ladder)[0]]:
            time = (season.daily.device[ladder] == max(state, key=state.__getitem__)) * 1.0
            time *= sum(working) == 1
        else:
            when = [
                spans.outside(site.blind[d]) if on else site.blind[d] for d, on in state.items()
            ]
            hours = spans.hourly_share(spans.common(*when), calendar.first, calendar.days)
            time = hours @ exposure.rhythm
        if time.any():
            seeing = [own.get(d, np.ones_like(first)) for d, on in state.items() if on]
            missed = np.prod([1 - rate.clip(0, 1) for rate in seeing], axis=0)
            found += time[:, None] * (1 - missed if len(seeing) > 1 else seeing[0])
            share += time
    return np.asarray(found / share[:, None])


def add_undetected(
    season: Season, tally: Tally, exposure: Exposure, detections: Detections
) -> tuple[list[Rate], Bools]:
    """Gives the rates that were fitted, and the ladders that they correct."""
    site, fitter = season.site, _Rates(season, tally, detections)
    rates = {d: rate for d in range(len(site.devices)) if (rate := fitter.of(d))}
    corrected = np.isin(np.arange(len(site.ladders)), site.ladder_of[list(rates)])
    if not rates:
        return [], corrected
    if lacking := [name for device, name in enumerate(site.devices) if device not in rates]:
        season.notes.append(f"There is no trial of {some(lacking)}: its misses are not measured.")
    if fitter.net_ratios:
        season.notes.append(
            "With no readings, the trials' raw ratio stands for false and missed counts together. "
            "It is entered under missed."
        )
    chance = np.ones((*tally.fish.shape, tally.size + 1))
    variance, mean = np.zeros((2, *tally.replicates.shape))
    for ladder in np.flatnonzero(corrected).tolist():
        own = {device: rates[device] for device in site.on(ladder) if device in rates}
        chance[ladder] = _combined(season, exposure, ladder, own)
        rate, drawn, fish = next(iter(own.values())), chance[ladder, :, 1:], tally.fish[ladder]
        if ladder in fitter.net_ratios and len(site.on(ladder)) == 1:
            variance[ladder] = np.abs(fish)[:, None] * rate.dispersion / drawn**2
        else:
            variance[ladder] = rate.unseen_variance(fish, drawn)
            mean[ladder] = np.abs(fish)[:, None] * (1 / drawn - 1).clip(0)
    tally.expand("undetected", "trials", 1 / chance[..., 0], 1 / chance[..., 1:])
    tally.scatter("undetected", variance, None if fitter.net_ratios else mean)
    return [rate.summary for rate in fitter.fitted.values()], corrected
