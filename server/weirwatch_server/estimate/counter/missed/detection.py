"""Fish that passed a working device undetected, from trials and from paired devices' overlap."""

from dataclasses import dataclass
from itertools import product
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.covariates import own_measures
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.diel import Exposure, too_short
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.site import rows_for
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.rates import TRIALS, DailyRate, Trials, fit_rate
from weirwatch_server.estimate.counter.result import Rate
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import some

LEAST_OVERLAP: Final = 10  # fish that a partner saw
CLEARLY: Final = 0.975
MANY_DESCENTS: Final = 0.1  # of the net count
# For the size of a warning: the share of fish that an untried device, or direction, may miss.
USUAL_MISSES, DESCENT_DOUBT = 0.1, 0.3


@dataclass(frozen=True)
class Detections:
    """What the readings say of the detections."""

    real: Floats  # by event: the chance that a fish went its way
    descents: Floats  # by ladder and day, of the target species
    fish_each: Floats  # by ladder: fish per detection, or NaN where none was read
    relative: Floats  # replicates of that, over its estimate


def trial_rows(season: Season, device: int, *, named_only: bool = False) -> Bools:
    """The rows of the trials table that tried this device with at least one fish."""
    table, name = season.tables.trials, season.site.devices[device]
    rows = rows_for(table, name, season.site.devices) & (table["true_count"].to_numpy() > 0)
    return np.asarray(rows & (table["device"].to_numpy() == name) if named_only else rows)


def _overlap(season: Season, device: int, real: Floats) -> tuple[Ints, Floats, Floats, Bools]:
    """Of the fish that a partner saw while this device watched, how many it saw too.

    Gives the day, hits, size and direction of one trial for each day and direction.
    """
    events, site, days = season.events, season.site, season.calendar.days
    tried = (events.ladder == site.ladder_of[device]) & (events.seen_by != 1 << device)
    tried &= ~spans.holds(site.blind[device], events.time)
    size, hits = (
        np.bincount(events.day + days * (events.sign < 0), real * rows, 2 * days).astype(float)
        for rows in (tried, tried & (events.seen_by >> device & 1 > 0))
    )
    cells = np.flatnonzero((size >= 0.5) & (size[:days].sum() >= LEAST_OVERLAP))
    return season.calendar.first + cells % days, hits[cells], size[cells], cells >= days


def _density(season: Season, exposure: Exposure, real: Floats) -> Floats:
    """Ladders by days: fish going up in a whole day, or NaN where too little of it was watched."""
    fish = season.events.total(real * (season.events.sign > 0)) + season.daily.count
    short = [too_short(watched, np.ones(len(watched))) for watched in exposure.watched]
    return np.where(short, np.nan, fish / exposure.watched.clip(1e-9))


class _Rates:
    """Each device's rate. Devices that have only the same trials share one, and its draws."""

    def __init__(
        self, season: Season, tally: Tally, exposure: Exposure, detections: Detections
    ) -> None:
        self.season, self.tally, self.detections = season, tally, detections
        self.density = _density(season, exposure, detections.real)
        self.fitted: dict[object, DailyRate] = {}
        self.net_ratios: set[int] = set()  # ladders whose rate covers false counts too

    def of(self, device: int) -> DailyRate | None:
        season, table = self.season, self.season.tables.trials
        ladder = season.site.ladder_of[device]
        day, hits, size, down = _overlap(season, device, self.detections.real)
        rows = trial_rows(season, device, named_only=bool(len(day)))
        raw, each = table["basis"].to_numpy() == "raw", self.detections.fish_each[ladder]
        read = bool(np.isfinite(each))
        if not read and (rows & raw).any():
            rows &= raw
            day, hits, size, down = day[:0], hits[:0], size[:0], down[:0]
            self.net_ratios.add(ladder)
        if not rows.any() and not len(day):
            return None
        scale = np.where(raw[rows], each if read else 1.0, 1.0)
        key = (rows.tobytes(), device if len(day) else None, scale.tobytes())
        if key not in self.fitted:
            whose, blank = season.site.devices[device], np.full(len(day), np.nan)
            shared = not len(day) and not table["device"].to_numpy()[rows].any()
            own = {n: np.r_[v[rows], blank] for n, v in own_measures(table, "trials").items()}
            hits = np.r_[table["device_count"].to_numpy()[rows] * scale, hits]
            size = np.r_[table["true_count"].to_numpy()[rows], size]
            day = np.r_[spans.day_numbers(table["date"])[rows], day]
            down = np.r_[table["direction"].to_numpy()[rows] == "down", down]
            bounded = not (rows & raw).any() and bool((hits <= size + 1e-9).all())
            trials = Trials(TRIALS, day, hits, size, down, own, bounded)
            from_raw = size[: rows.sum()] @ raw[rows] / size.sum() if read else 0.0
            name = "detection rate" + f" of {whose}" * (len(season.site.devices) > 1 and not shared)
            ladders = list(range(len(season.site.ladders))) if shared else [ladder]
            rate = self._fit(name, trials, ladders)
            self.fitted[key] = rate if bounded else self._as_ratio(rate, from_raw, ladder)
        return self.fitted[key]

    def _fit(self, name: str, trials: Trials, ladders: list[int]) -> DailyRate:
        tally, descents = self.tally, bool(self.detections.descents[ladders].any())
        fish, density = tally.fish[ladders].sum(axis=0), self.density[ladders].sum(axis=0)
        rng = tally.generator(name)
        return fit_rate(
            name, trials, self.season, fish, density, tally.size, rng, descents=descents
        )

    def _as_ratio(self, rate: DailyRate, from_raw: float, ladder: int) -> DailyRate:
        rate = rate.scaled(np.r_[1, self.detections.relative**from_raw])
        if ladder in self.net_ratios or not np.isfinite(self.detections.fish_each[ladder]):
            self.net_ratios.add(ladder)
            return rate
        weight = np.abs(self.tally.fish[ladder] * self.season.calendar.is_chosen) + 1e-9
        expansion = weight @ (1 / rate.ascents) / weight.sum()
        if np.mean(expansion[1:] < 1) > CLEARLY:
            text = (
                f"The {rate.summary.name} is above 1: trials find fewer fish than readers do. "
                "The device may be reporting one fish twice."
            )
            self.season.notes.append(Caution(text, share=1 - expansion[0]))
            return rate
        # Single days may lie above 1 by chance, but a season cannot.
        return rate.scaled(np.minimum(expansion, 1))


def _combined(season: Season, exposure: Exposure, ladder: int, own: dict[int, Floats]) -> Floats:
    """Days by 1 + replicates: the chance that any device of the ladder detects a fish."""
    site, calendar = season.site, season.calendar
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


def _warn(
    season: Season, tally: Tally, descents: Floats, rates: dict[int, DailyRate], net: bool
) -> None:
    site, chosen = season.site, season.calendar.chosen
    if lacking := [device for device in range(len(site.devices)) if device not in rates]:
        names = some(site.devices[device] for device in lacking)
        fish = np.abs(tally.fish[np.unique(site.ladder_of[lacking]), chosen]).sum()
        text = f"There is no trial of {names}: its misses are not measured."
        season.notes.append(Caution(text, max(USUAL_MISSES * fish, 1)))
    if net:
        season.notes.append(
            "With no readings, the trials' raw ratio stands for false and missed counts together. "
            "It is entered under missed."
        )
    untried = np.unique(site.ladder_of[[d for d, r in rates.items() if not r.descents_tried]])
    down = descents[untried, chosen].sum()
    if down > MANY_DESCENTS * abs(tally.total(tally.fish)):
        text = (
            f"No trial is of fish going down, so the {down:,.0f} descents are taken to be detected "
            "as well as ascents are. Counters often miss more of them, and the estimate is then "
            "too high. Add trials whose direction is down."
        )
        season.notes.append(Caution(text, down * DESCENT_DOUBT))


def add_undetected(
    season: Season, tally: Tally, exposure: Exposure, detections: Detections
) -> tuple[list[Rate], Bools]:
    """Divides each day's ascents, and its descents, by their chance of being detected.

    Returns:
        The rates that were fitted, and whether each ladder was corrected by one.
    """
    site, fitter = season.site, _Rates(season, tally, exposure, detections)
    rates = {d: rate for d in range(len(site.devices)) if (rate := fitter.of(d))}
    corrected = np.isin(np.arange(len(site.ladders)), site.ladder_of[list(rates)])
    if not rates:
        return [], corrected
    _warn(season, tally, detections.descents, rates, bool(fitter.net_ratios))
    chance = np.ones((*tally.fish.shape, tally.size + 1))
    # What the descents take off, beyond what they would at the ascents' rate.
    further = np.zeros_like(chance)
    variance, mean, of_descents = np.zeros((3, *tally.replicates.shape))
    for ladder in np.flatnonzero(corrected).tolist():
        own = {device: rates[device] for device in site.on(ladder) if device in rates}
        chance[ladder] = _combined(season, exposure, ladder, {d: own[d].ascents for d in own})
        rate, drawn = next(iter(own.values())), chance[ladder, :, 1:]
        down = detections.descents[ladder]
        up = np.abs(tally.fish[ladder] + down)
        if down.any():
            seen = _combined(season, exposure, ladder, {d: own[d].descents for d in own})
            further[ladder] = down[:, None] * (1 / chance[ladder] - 1 / seen)
            of_descents[ladder] = rate.unseen_variance(down, seen[:, 1:])
        if ladder in fitter.net_ratios and len(site.on(ladder)) == 1:
            variance[ladder] = up[:, None] * (1 if rate.bounded else rate.scatter) / drawn**2
        else:
            variance[ladder] = rate.unseen_variance(up, drawn)
            mean[ladder] = up[:, None] * (1 / drawn - 1).clip(0)
    tally.expand("undetected", "trials", 1 / chance[..., 0], 1 / chance[..., 1:])
    tally.scatter("undetected", variance, None if fitter.net_ratios else mean)
    if detections.descents.any():
        tally.add("undetected", further[..., 0])
        luck = tally.generator("descents").standard_normal(of_descents.shape, np.float32)
        tally.vary("trials", further[..., 1:] - further[..., :1])
        tally.vary("undetected", np.sqrt(of_descents) * luck)
    return [rate.summary for rate in fitter.fitted.values()], corrected
