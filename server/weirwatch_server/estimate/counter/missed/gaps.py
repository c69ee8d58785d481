"""Fish that passed unseen: part days are expanded, and longer gaps are filled by models."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence.diel import EXPANDED_FROM, Exposure, too_short
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.missed.gap_models import Series, predict
from weirwatch_server.estimate.counter.missed.unknown_hours import doubt_unknown_hours
from weirwatch_server.estimate.counter.missed.washouts import find_washouts
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import counted

WARNED_SHARE: Final = 0.1
REFUSED_SHARE: Final = 0.5
REFUSED_WITH_TIMING: Final = 0.9
LEAST_DAYS: Final = 2
AROUND_DAYS: Final = 50  # watched days on either side of a gap that its models are fitted to
STRETCH_DAYS: Final = 150
FADE_DAYS: Final = 25
BUSIEST: Final = 4  # a filled day is at most this many times the busiest watched one


def is_filled(exposure: Exposure) -> Bools:
    """Ladders by days: those of which too little was watched to expand."""
    short = list(map(too_short, exposure.watched, exposure.watched + exposure.unseen))
    return np.asarray(np.array(short) & ~exposure.sample)


def _expanded(
    seen: Floats, exposure: Exposure, cells: Bools, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The unseen fish of the given part days, and draws of them."""
    odds = exposure.unseen[cells] / exposure.watched[cells]
    rates = exposure.rhythm[:, None] * rng.gamma(exposure.support[:, None], size=(24, size))
    rates /= exposure.support[:, None]
    drawn_odds = exposure.unseen_hours[cells] @ rates / (exposure.watched_hours[cells] @ rates)
    # A watch with no fish in it does not show that the rest of the day had none.
    padded = np.pad(np.abs(seen), ((0, 0), (2, 2)))
    nearby = sum(padded[:, start : start + seen.shape[1]] for start in range(5))[cells] / 5  # type: ignore[index]
    count = np.maximum(np.abs(seen[cells]), np.minimum(nearby, 0.5))
    dispersion = 1 + exposure.schooling + exposure.clumping * (count * (1 + odds) - 1).clip(0)
    mean = (count * odds).clip(1e-9)[:, None]
    scale = (dispersion * (1 + odds))[:, None]
    noise = rng.gamma(mean / scale, scale, (len(mean), size)) - mean * (seen[cells] != 0)[:, None]
    return seen[cells] * odds, seen[cells][:, None] * drawn_odds + noise


def _standard(values: Floats, among: Bools) -> Floats:
    """Never far beyond the watched days' range, where the slope is unknown."""
    low, high = values[among].min(), values[among].max()
    values = values.clip(low - (high - low) / 4, high + (high - low) / 4)
    return np.asarray((values - values[among].mean()) / max(values[among].std(), 1e-9))


def _covariates(season: Season, seen: Floats, watched: Floats, ladder: int, days: Ints) -> Floats:
    """Flow and its rise, turbidity, and the other ladders."""
    numbers, found = season.calendar.first + days, []
    for name in ("flow_cfs", "turbidity_ntu"):
        if (measure := season.conditions.get(name)) and measure.known(numbers).mean() >= 0.9:
            today, before = (np.log1p(measure.on(numbers - lag).clip(0)) for lag in (0, 1))
            found += [today, today - before] if name == "flow_cfs" else [today]
    others = np.arange(len(seen)) != ladder
    known = watched[others][:, days].min(axis=0, initial=1) >= EXPANDED_FROM
    if others.any() and known.sum() >= 10:
        level = np.log1p((seen[others].clip(0) / watched[others].clip(1e-9)).sum(axis=0))[days]
        found.append(np.interp(days, days[known], level[known]))
    among = watched[ladder, days] > 0
    columns = [_standard(values, among) for values in found if np.ptp(values[among]) > 1e-9]
    return np.array(columns).reshape(-1, len(days)).T


def _shape(season: Season, days: Ints, watched: Ints) -> Floats:
    """The logarithm of the run's expected shape, from which the models let this year depart.

    With no other year to go by, it says only that a run fades beyond the days that were watched.
    """
    numbers = season.calendar.first + days
    usual = season.history.usual_shares(np.arange(numbers[0], numbers[-1] + 1))
    if usual is not None:
        return np.asarray(np.log(usual + usual.mean() / 30)[days - days[0]])
    beyond = np.maximum(watched[0] - days, days - watched[-1]).clip(0)
    return np.asarray(-np.minimum((beyond / FADE_DAYS) ** 2, 3))


def _stretches(wanted: Ints, watched: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Days to fill together, with all the days that their models see."""
    while len(wanted):
        now, wanted = np.split(wanted, [np.searchsorted(wanted, wanted[0] + STRETCH_DAYS)])
        first, last = np.searchsorted(watched, now[[0, -1]])
        yield now, np.union1d(now, watched[max(first - AROUND_DAYS, 0) : last + AROUND_DAYS])


def _filled(
    season: Season, seen: Floats, exposure: Exposure, cells: Bools, tally: Tally
) -> tuple[Floats, Floats]:
    """The unseen fish of the given days, and draws of them. Each model gives half the draws."""
    rng, method = tally.generator("gaps"), season.settings.gap_method
    models = {"both": (True, False), "gam": (True,), "predictive": (False,)}[method]
    days = np.flatnonzero(cells.any(axis=0))
    shared = rng.standard_normal((len(days), tally.size))
    means, draws = [], []
    for ladder in np.flatnonzero(cells.any(axis=1)).tolist():
        watched = np.flatnonzero(exposure.watched[ladder] > 0)
        if len(watched) < LEAST_DAYS:
            name = season.site.ladders[ladder] or "the counter"
            raise NotEstimableError(
                f"{name} was watched on {counted(len(watched), 'day')}, too few to fill its gaps"
            )
        for now, around in _stretches(np.flatnonzero(cells[ladder]), watched):
            count = seen[ladder, around]
            covariates = _covariates(season, seen, exposure.watched, ladder, around)
            time, shape = exposure.watched[ladder, around], _shape(season, around, watched)
            series = Series(around, count.clip(0), time, covariates, shape)
            # The models know no net descent, so its share is taken off afterwards.
            net = count.sum() / series.count.sum() if count.sum() > 0 else 0.0
            share = exposure.unseen[ladder, now] * net
            # Ladders of one river have their busy days together.
            normals = rng.standard_normal((len(now), tally.size))
            normals = (normals + shared[np.searchsorted(days, now)]) / np.sqrt(2)
            mean, drawn = np.zeros(len(now)), np.empty_like(normals)
            for turn, spline in enumerate(models):
                prediction = predict(series, np.searchsorted(around, now), spline=spline)
                mean += prediction.mean / len(models)
                drawn[:, turn :: len(models)] = prediction.vary(normals[:, turn :: len(models)])
            most = BUSIEST * (np.max(series.count / time.clip(0.01)) + 1)
            means.append(mean.clip(0, most) * share)
            draws.append(rng.poisson(drawn.clip(0, most) * share[:, None]).astype(float))
    return np.concatenate(means), np.concatenate(draws)


def _unseen_share(season: Season, tally: Tally, exposure: Exposure, days: Bools) -> float:
    """Of the run on these days, the share in gaps too long to expand.

    A model that never saw the peak cannot know its size, so the share of a usual year's run is
    judged as well, or failing that the share of the time.
    """
    numbers = season.calendar.numbers[days]
    usual = season.history.usual_shares(numbers)
    watched, lost = exposure.watched[:, days], (exposure.unseen * is_filled(exposure))[:, days]
    size = np.abs(tally.fish[:, days]).sum(axis=1) / watched.sum(axis=1).clip(1) + 1e-9
    weight = size[:, None] * (np.ones(len(numbers)) if usual is None else usual)
    whole = np.sum(weight * (watched + exposure.unseen[:, days]))
    return float(np.sum(weight * lost) / max(whole, 1e-300))


def _judge(season: Season, by_fish: list[float], by_time: list[float], most: float) -> None:
    """Each share is of the chosen days, and then of all. A few days amid a record may be unseen."""
    timed = season.history.usual_shares(season.calendar.numbers[season.calendar.chosen]) is None

    def unseen(fish: float, time: float, when: str) -> str:
        if time > fish and timed:
            return f"{time:.0%} of the time passed {when}"
        return f"{max(fish, time):.0%} of the run passed {when}"

    if max(min(by_fish), min(by_time)) > most:
        lost = unseen(min(by_fish), min(by_time), "while nothing was counting")
        raise NotEstimableError(
            f"about {lost}, and no more than {most:.0%} can be filled; "
            "choose days that were better watched" + ", or give earlier years' counts" * timed
        )
    if (share := max(by_fish[0], by_time[0])) > WARNED_SHARE:
        text = f"About {unseen(by_fish[0], by_time[0], 'in gaps')}, which a model filled. " + (
            "The total is more a forecast than a count."
            if share > REFUSED_SHARE
            else "A pulse that came and went within a gap would not show."
        )
        season.notes.append(Caution(text, share=share / 2))


def add_gaps(season: Season, tally: Tally, exposure: Exposure) -> None:
    """Adds the fish of outages and breaches, and of the hours that a part day left out."""
    chosen, every = season.calendar.is_chosen, np.ones(season.calendar.days, bool)
    gaps = (exposure.unseen > 0) & chosen
    if not gaps.any():
        return
    long = gaps & is_filled(exposure)
    washouts = find_washouts(season) if long.any() else None
    most = REFUSED_WITH_TIMING if washouts else REFUSED_SHARE
    by_time = [_unseen_share(season, tally, exposure, days) for days in (chosen, every)]
    if washouts:
        by_time = [0.0, 0.0]  # the fill itself allows for the usual run's timing
    elif min(by_time) > most:
        _judge(season, [0.0], by_time, most)
    floor = tally.fish * exposure.floor
    seen = tally.fish - floor
    unseen, draws = np.zeros_like(seen), np.zeros_like(tally.replicates)
    if (short := gaps & ~long).any():
        rng = tally.generator("part days")
        unseen[short], draws[short] = _expanded(seen, exposure, short, tally.size, rng)
    if long.any():
        unseen[long], draws[long] = _filled(season, seen, exposure, long, tally)
    if washouts:
        washouts.refill(seen, exposure, long, unseen, draws, tally.generator("washouts"))
    if (known := gaps & (floor > 0)).any():
        raised = (draws[known] - floor[known][:, None]).clip(0)
        lift = (raised - draws[known]).mean(axis=1)
        unseen[known], draws[known] = (unseen[known] + lift).clip(0), raised
    after = np.abs(tally.fish + unseen)
    by_fish = [unseen[long].sum() / max(after[:, days].sum(), 1) for days in (chosen, every)]
    _judge(season, by_fish, by_time, most)

    in_breach = exposure.breached / exposure.unseen.clip(1e-12)
    for part, share in (("outages", 1 - in_breach), ("breaches", in_breach)):
        if (share[gaps] > 1e-9).any():
            tally.add_in_step(part, unseen * share)
    tally.vary("gaps", draws - unseen[..., None])
    doubt_unknown_hours(season, tally, exposure, short, unseen, draws)
