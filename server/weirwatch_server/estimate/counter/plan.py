"""The procedure that agencies cite: Bergman et al. 2012, Appendix A, eq. 4-10.

It is here for comparison. Its one change is that eq. 6 adds variances, and not standard errors.
"""

from statistics import NormalDist
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.covariates import covariates, own_measures
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.diel import make_exposure
from weirwatch_server.estimate.counter.evidence.readings import OTHER, TARGET, UP
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.missed.detection import trial_rows
from weirwatch_server.estimate.counter.missed.gaps import add_gaps
from weirwatch_server.estimate.counter.missed.hand_counted import add_hand_counts
from weirwatch_server.estimate.counter.missed.unsampled import add_unsampled
from weirwatch_server.estimate.counter.plan_models import candidates, designs
from weirwatch_server.estimate.counter.rates import REFUSED_RATE, refuse_low
from weirwatch_server.estimate.counter.result import CounterEstimate, Rate, RateModel
from weirwatch_server.estimate.counter.summary.totals import make_result
from weirwatch_server.estimate.information import aic_weights, aicc
from weirwatch_server.estimate.replicates import Bools, Floats, Interval

PRINTED_Z: Final = {0.9: 1.65}
NARROW: Final = (
    "The plan adds daily variances as if days were independent, but they share one fitted "
    "detection ratio, so its interval is too narrow. It does not allow for unequal chances of "
    "being read, unrecorded fallback or bypass, and it pools the trials of every date and year. "
    "The ledger method allows for all of these."
)


def _ratio(season: Season, tally: Tally, rows: Bools, name: str) -> tuple[Floats, Rate]:
    """Eq. 4. Days by 1 + bootstrap samples: device count over true count, by linear regression."""
    table, calendar = season.tables.trials, season.calendar
    device, true = (table[column].to_numpy()[rows] for column in ("device_count", "true_count"))
    ratio, count = device / true, len(true)
    refuse_low(name, float(ratio.mean()))
    own = {n: values[rows] for n, values in own_measures(table, "trials").items()}
    day = spans.day_numbers(table["date"])[rows]
    found = covariates(own, day, season.conditions, calendar.numbers, season.notes)
    models = list(candidates(found, count))
    matrices, scores = [designs(terms, count, calendar.days) for terms in models], []
    for design, _ in matrices:
        errors = ratio - design @ np.linalg.lstsq(design, ratio)[0]
        log_likelihood = -count / 2 * np.log(max(float(errors @ errors) / count, 1e-12))
        scores.append(aicc(float(log_likelihood), design.shape[1] + 1, count))
    design, by_day = matrices[int(np.argmin(scores))]
    times = tally.generator(name).multinomial(count, np.full(count, 1 / count), tally.size)
    times = np.vstack([np.ones(count), times])
    gram = np.einsum("bn,ni,nj->bij", times, design, design) + 1e-10 * np.eye(design.shape[1])
    fitted = np.linalg.solve(gram, ((times * ratio) @ design)[..., None])[..., 0]
    weights = aic_weights(scores) if len(models) > 1 else [1.0]
    tried = [
        RateModel([term.name for term in terms], score if np.isfinite(score) else None, weight)
        for terms, score, weight in zip(models, scores, weights, strict=True)
    ]
    tried.sort(key=lambda model: -model.weight)
    return (by_day @ fitted.T).clip(REFUSED_RATE), Rate(
        name, count, float(ratio.mean()), 1.0, tried
    )


def _share(season: Season, tally: Tally, part: str, hits: Floats, size: Floats) -> None:
    """Eq. 9, from each reading's numbers. A day with none takes its week's, or the season's."""
    week, read = season.calendar.week, season.readings.event
    daily = np.array([season.events.total(values, read).sum(axis=0) for values in (hits, size)])
    weekly = np.array([np.bincount(week, values)[week] for values in daily])
    wider = np.where(weekly[1] > 0, weekly, daily.sum(axis=1, keepdims=True))
    hits, size = np.where(daily[1] > 0, daily, wider)
    if not size.all():
        return
    share, seen = hits / size, size.round().clip(1).astype(np.int64)[:, None]
    drawn = tally.generator(part).binomial(seen, share.clip(0, 1)[:, None], (len(seen), tally.size))
    _scale(season, tally, part, share, drawn / seen * share.clip(1)[:, None])


def _scale(season: Season, tally: Tally, part: str, factor: Floats, factors: Floats) -> None:
    """A daily table has already been sorted by species."""
    timed = season.daily.device.max(axis=1, keepdims=True) < 0
    tally.expand(part, part, np.where(timed, factor, 1), np.where(timed[..., None], factors, 1))


def _discrimination(season: Season, tally: Tally) -> None:
    """Eq. 8 and 10, with senior readings as the known fish."""
    readings = season.readings
    drawn = readings.second & ~readings.referred
    pairs = np.column_stack([f[drawn, TARGET, UP] for f in (readings.fish, readings.senior_fish)])
    if not pairs.sum(axis=0).all():
        return
    kinds, times = np.unique(pairs, axis=0, return_counts=True)
    sums = tally.generator("video").multinomial(len(pairs), times / len(pairs), tally.size) @ kinds
    said, true = pairs.sum(axis=0)
    _scale(season, tally, "reader_error", true / said, sums[:, 1] / sums[:, 0].clip(1))


def estimate_by_plan(season: Season, tally: Tally) -> CounterEstimate:
    site, readings, settings = season.site, season.readings, season.settings
    raw = season.tables.trials["basis"].to_numpy() == "raw"
    ascents = season.tables.trials["direction"].to_numpy() == "up"
    if len(readings):
        up, fish = season.events.sign[readings.event] > 0, readings.fish[:, :, UP]
        if not raw.any():  # a reviewed ratio applies to the fish that reading finds
            _share(season, tally, "not_fish", fish.sum(axis=1) * up, up.astype(float))
        named = fish[:, TARGET] + fish[:, OTHER]
        _share(season, tally, "other_species", fish[:, TARGET], named)
        _discrimination(season, tally)
    ratios, rates = np.ones((*tally.fish.shape, tally.size + 1)), {}
    for ladder, label in enumerate(site.ladders):
        rows = trial_rows(season, site.on(ladder)[0]) & (raw == raw.any()) & ascents
        if rows.any():
            name = "detection ratio" + f" of {label}" * (len(site.ladders) > 1)
            ratios[ladder], rates[name] = _ratio(season, tally, rows, name)
    if rates:
        tally.expand("undetected", "trials", 1 / ratios[..., 0], 1 / ratios[..., 1:])
    add_unsampled(season, tally)
    exposure = make_exposure(season, np.ones(len(season.events)))
    exposure = add_hand_counts(season, tally, exposure)
    add_gaps(season, tally, exposure)

    # Eq. 5-7. Shuffling each day's replicates makes the days independent, as eq. 6 has them.
    tally.replicates = tally.generator("plan").permuted(tally.replicates, axis=2)
    days = tally.replicates[:, season.calendar.chosen]
    estimate, se = float(tally.total(tally.fish)), float(np.sqrt(days.var(axis=2, ddof=1).sum()))
    z = PRINTED_Z.get(settings.level, NormalDist().inv_cdf((1 + settings.level) / 2))
    low = max(estimate - z * se, 0) if estimate >= 0 else estimate - z * se
    season.notes.append(Caution(NARROW, share=0.05))
    chance = np.full(len(season.events), max(len(readings), 1) / max(len(season.events), 1))
    total = Interval(estimate, se, low, estimate + z * se)
    return make_result(
        season, tally, exposure, chance, rates=[*rates.values()], variance=[], steps=[], total=total
    )
