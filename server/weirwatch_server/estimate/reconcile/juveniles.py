"""Part 4: from spawners to eggs, and from eggs to the juveniles at the trap."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from weirwatch.errors import InputError
from weirwatch_server.estimate.reconcile import amounts
from weirwatch_server.estimate.reconcile.composition import (
    MIN_SAMPLE,
    mean_length,
    pooled_lengths,
    pooled_share,
)
from weirwatch_server.estimate.reconcile.result import Finding, Juveniles
from weirwatch_server.estimate.reconcile.sources import ReconcileSettings, Sources
from weirwatch_server.estimate.replicates import Floats, Interval, generator, summarise

MIN_OTHER_YEARS = 3
MIN_MEASURED = 5
_SIZE = 4000
_finding = partial(Finding, "juveniles")


def _with_estimate(estimate: float, draws: Floats | float) -> Floats:
    """The estimate rides first among its draws, so that one formula serves both."""
    return np.concatenate([[estimate], np.broadcast_to(draws, _SIZE)])


def _eggs(
    spawners: Floats, sources: Sources, settings: ReconcileSettings, assumed: list[str]
) -> tuple[Floats, Floats]:
    """Females that spawned, and the eggs of each."""
    rng = generator(settings.seed, "females")
    kinds = [survey.composition for survey in sources.carcasses]

    def share(counts: tuple[int, int], otherwise: float, assumption: str) -> Floats:
        count, sample = counts
        if sample < MIN_SAMPLE:
            assumed.append(assumption)
            return _with_estimate(otherwise, otherwise)
        return _with_estimate(count / sample, rng.beta(count + 0.5, sample - count + 0.5, _SIZE))

    usual = settings.female_share
    female = share(pooled_share(k.female for k in kinds), usual, f"{usual:.0%} were female")
    died = share(pooled_share(k.prespawn_deaths for k in kinds), 0, "every female spawned")
    lengths = pooled_lengths(kind.female_lengths for kind in kinds)
    if lengths and lengths.sample >= MIN_MEASURED:
        mean = mean_length(lengths, settings.level)
        length = _with_estimate(mean.estimate, rng.normal(mean.estimate, mean.se, _SIZE))
    else:
        assumed.append(f"females averaged {settings.female_length_mm:g} mm")
        length = _with_estimate(settings.female_length_mm, settings.female_length_mm)
    fecundity = settings.fecundity(length)
    if fecundity[0] <= 0:
        raise InputError(f"the fecundity line gives no eggs to a female of {length[0]:.0f} mm")
    return spawners * female * (1 - died), np.maximum(fecundity, 1)


def _against_others(
    survival: Interval, others: Mapping[int, float], settings: ReconcileSettings
) -> tuple[bool, str]:
    """A prediction interval on the log scale. The years' spread already holds their errors."""
    logs = np.log(list(others.values()))
    variance = max(float(logs.var(ddof=1)), amounts.log_se(survival, settings.level) ** 2)
    t = amounts.ratio_z(
        math.log(survival.estimate) - logs.mean(), math.sqrt(variance * (1 + 1 / len(logs)))
    )
    unusual = 2 * special.stdtr(len(logs) - 1, -abs(t)) < settings.false_alarms
    span = f"the {len(logs)} other years ({min(others.values()):.1%} to {max(others.values()):.1%})"
    if not unusual:
        weak = ", though so few years would show only a gross error" if len(logs) < 8 else ""
        return False, f"That is not unusual beside {span}{weak}."
    if t > 0:
        return True, f"That is unusually high beside {span}: the escapement may be too low."
    return True, (
        f"That is unusually low beside {span}: the escapement may be too high, or eggs and fry "
        "fared badly."
    )


def follow_offspring(
    spawners: Interval, trap: Interval | None, sources: Sources, settings: ReconcileSettings
) -> tuple[Juveniles, list[Finding]]:
    """Females times fecundity gives eggs, and trap passage over eggs gives survival."""
    level, assumed = settings.level, list[str]()

    def drawn(amount: Interval, purpose: str) -> Floats:
        rng = generator(settings.seed, purpose)
        return _with_estimate(amount.estimate, amounts.draw(amount, level, _SIZE, rng))

    def summary(values: Floats) -> Interval:
        return summarise(values[0], values[1:], level)

    females, fecundity = _eggs(drawn(spawners, "spawners"), sources, settings, assumed)
    eggs = females * fecundity
    others = {
        y: s for y, s in sorted(sources.other_survival.items()) if y != sources.year and s > 0
    }
    result = Juveniles(
        summary(females), summary(fecundity), summary(eggs), None, "not_compared", assumed, others
    )
    text = f"{amounts.spoken(result.females)} females laid {amounts.spoken(result.eggs)} eggs."
    findings = [_finding("result", text)]
    if assumed:
        text = f"For want of carcasses that show it, this assumes: {'; '.join(assumed)}."
        findings.append(_finding("limit", f"{text} The intervals do not allow for this."))
    if not spawners.high > spawners.low:
        text = "The spawners have no measured error, so these intervals are too narrow."
        findings.append(_finding("limit", text))
    if trap is None:
        return result, [*findings, _finding("limit", "No trap estimate shows how many survived.")]
    if eggs[0] <= 0:
        if trap.estimate > 0:
            findings.append(_finding("flag", "The trap caught juveniles, yet no female spawned."))
        return replace(result, verdict="impossible" if trap.estimate else "not_compared"), findings
    survival = summary(drawn(trap, "juveniles") / eggs)
    if survival.estimate <= 1:
        survival = replace(survival, high=min(survival.high, 1.0))
    result = replace(result, survival=survival)
    text = (
        f"{amounts.spoken(trap)} juveniles passed the trap: {survival.estimate:.1%} "
        f"({survival.low:.1%} to {survival.high:.1%}) of the eggs."
    )
    if survival.estimate > 1:
        sure = "That is impossible" if survival.low > 1 else "That is barely possible"
        text += (
            f" {sure}: it takes {survival.estimate * spawners.estimate:,.0f} spawners even if "
            "every egg lives. The escapement is too low, or the trap counts other fish's young."
        )
        verdict = replace(result, verdict="impossible" if survival.low > 1 else "unusual")
        return verdict, [*findings, _finding("flag", text)]
    if len(others) < MIN_OTHER_YEARS or survival.estimate <= 0:
        lack = f"It takes {MIN_OTHER_YEARS} other years to say whether this survival is usual."
        limits = [_finding("limit", lack)] if len(others) < MIN_OTHER_YEARS else []
        return result, [*findings, _finding("result", text), *limits]
    unusual, said = _against_others(survival, others, settings)
    findings.append(_finding("flag" if unusual else "result", f"{text} {said}"))
    return replace(result, verdict="unusual" if unusual else "usual"), findings
