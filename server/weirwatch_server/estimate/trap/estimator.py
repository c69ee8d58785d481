"""Daily and season passage from a trap's catch and its efficiency trials."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.cautions import Caution, ranked
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.trap import checks
from weirwatch_server.estimate.trap.bootstrap import Bootstrap
from weirwatch_server.estimate.trap.covariates import Trials, day_values, trial_values
from weirwatch_server.estimate.trap.daily_efficiency import averaged, regressed
from weirwatch_server.estimate.trap.effort import Days, site_days
from weirwatch_server.estimate.trap.filling import Completed, Filler, share_out
from weirwatch_server.estimate.trap.result import DayMethod, EfficiencyOnly, TrapDay, TrapEstimate
from weirwatch_server.estimate.trap.season import TERMS, Sample, TrapSeason, TrapSettings
from weirwatch_server.estimate.trap.selection import choose
from weirwatch_server.estimate.trap.watry import Watry
from weirwatch_server.estimate.wording import counted, some


def _trials(season: TrapSeason, gear: Sequence[float | None]) -> Trials:
    if not season.trials:
        raise NotEstimableError("there is no usable efficiency trial")
    shares = np.array([share or 1.0 for share in gear])
    return trial_values(season.trials, shares, season.conditions)


def describe_efficiency(season: TrapSeason, settings: TrapSettings) -> EfficiencyOnly:
    """The efficiency regression alone, for trials with no catch.

    Args:
        season: Its trials and conditions are used.
        settings: For the model's terms, or how they are chosen.

    Returns:
        The quasi-binomial fit of Watry et al. (2008), on the logit scale, and the models tried.
    """
    gear = [trial.cone if settings.corrects_effort else None for trial in season.trials]
    choice = choose(_trials(season, gear), TERMS, settings)
    return EfficiencyOnly(choice.efficiency, [*season.warnings, *choice.warnings])


def _chosen(season: TrapSeason, settings: TrapSettings) -> tuple[list[Sample], list[Sample]]:
    """The samples in the dates asked for, and the rest."""
    inside, outside = list[Sample](), list(season.other_samples)
    for sample in season.samples:
        day = sample.end.date()
        wanted = (settings.start or day) <= day <= (settings.end or day)
        (inside if wanted else outside).append(sample)
    if not inside:
        days = [sample.end.date() for sample in season.samples]
        known = f" in these dates; the catch runs from {min(days)} to {max(days)}" if days else ""
        raise NotEstimableError(f"the trap fished on no day{known}")
    return inside, outside


def _split(days: Days, run: str | None) -> tuple[Floats, dict[str, Floats], dict[str, Floats]]:
    """The daily catch of the run, and of its life stages; and of each run."""
    runs = share_out(days.catch, [group.run for group in days.groups])
    catch = days.catch
    if run is not None:
        if run not in runs:
            found = f"only {some(runs)}" if runs else "and no fish has a run"
            raise NotEstimableError(f"the catch has no fish of the {run} run, {found}")
        named = np.array([group.run == run for group in days.groups])
        unnamed = np.array([group.run is None for group in days.groups])
        gained, pool = runs[run] - catch @ named, catch @ unnamed
        catch = catch * (named + unnamed * (gained / np.where(pool > 0, pool, 1))[:, None])
        runs = {run: runs[run]}
    return catch.sum(axis=1), share_out(catch, [group.life_stage for group in days.groups]), runs


def estimate_trap(season: TrapSeason, settings: TrapSettings) -> TrapEstimate:
    """Juveniles that passed a screw trap: each day's catch over its efficiency.

    The equations are those of Watry et al. (2008), Appendix 2, as docs/methods/traps.md amends
    them. The same records and settings give the same result.

    Args:
        season: The catch, the efficiency trials of any year, and the daily conditions.
        settings: The days, the efficiency model and the kind of interval.

    Returns:
        Passage in fish, with its interval, by day, life stage and run.

    Raises:
        NotEstimableError: No day was fished, or the trials cannot support the model.
    """
    samples, others = _chosen(season, settings)
    days = site_days(samples, others, settings.corrects_effort)
    caught, *splits = _split(days, settings.run)
    effort = days.effort
    filler = Filler(days.time, effort, bridge=settings.method == "bootstrap")
    full = filler.complete(caught).whole
    kept = np.isfinite(full)

    def completed(catch: Floats) -> Completed:
        every = filler.complete(catch)
        return Completed(every.own[kept], every.filled[kept])

    dates = [day for day, keep in zip(days.dates, kept, strict=True) if keep]
    gear = [days.gear_during(trial) if days.gear else None for trial in season.trials]
    trials = _trials(season, gear)
    values = day_values(dates, full[kept], season.conditions, trials)
    choice = choose(trials, values, settings)
    efficiency = (
        averaged(trials, values, dates, full[kept], settings)
        if settings.averages
        else regressed(choice, values, dates, full[kept], settings)
    )
    rate = efficiency.rate
    errors = (
        Watry(choice.model, choice.model.design(values, len(dates)), settings.level)
        if settings.method == "watry"
        else Bootstrap(efficiency, np.nan_to_num(full), filler, kept, settings)
    )
    stages, runs = ({name: completed(by[name]) for name in by} for by in splits)
    passage, total = full[kept] / rate, errors.total(completed(caught))

    def on_day(groups: Mapping[str, Completed], at: int) -> dict[str, float]:
        fish = {name: daily.own[at] + daily.filled[at] for name, daily in groups.items()}
        return {name: float(count / rate[at]) for name, count in fish.items() if count}

    rows = [
        TrapDay(
            date=dates[at],
            estimate=interval.estimate,
            low=interval.low,
            high=interval.high,
            method=_how(effort[row]),
            catch=float(caught[row]) if effort[row] else None,
            effort=float(effort[row]),
            efficiency=float(rate[at]),
            flow=float(values["flow"][at]) if "flow" in values else None,
            life_stages=on_day(stages, at),
            runs=on_day(runs, at),
        )
        for at, (row, interval) in enumerate(
            zip(np.flatnonzero(kept), errors.days(completed(caught)), strict=True)
        )
    ]
    result = TrapEstimate(
        method=settings.method,
        level=settings.level,
        seed=settings.seed,
        run=settings.run,
        start=dates[0],
        end=dates[-1],
        estimate=total.estimate,
        se=total.se,
        low=total.low,
        high=total.high,
        catch=float(caught.sum()),
        filled_share=float(passage[effort[kept] == 0].sum() / (total.estimate or 1)),
        days_left_out=int(np.sum(~kept)),
        life_stages={name: errors.total(daily) for name, daily in stages.items()},
        runs={name: errors.total(daily) for name, daily in runs.items()},
        efficiency=replace(choice.efficiency, changes_with=efficiency.changes_with),
        days=rows,
        warnings=[*season.warnings, *choice.warnings],
    )
    notes = [
        *efficiency.warnings,
        *checks.of_trials(trials, efficiency.followed, values, passage),
        *checks.of_season(result, trials.turn, samples),
    ]
    if days.gear and None in gear and any(sample.cone < 1 for sample in samples):
        text = (
            f"No visit shows the cone during {counted(gear.count(None), 'trial')}, so it is "
            "taken as whole. If it was halved then too, the estimate is too high."
        )
        notes.append(Caution(text, share=gear.count(None) / len(gear) / 2))
    return replace(result, warnings=ranked(result.warnings + notes, total.estimate))


def _how(effort: float) -> DayMethod:
    if effort == 0:
        return "filled"
    return "expanded" if effort < 1 - 1e-9 else "fished"
