"""The four parts of a reconciliation, each done as far as the sources allow."""

import math
from collections.abc import Iterator

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.reconcile import amounts
from weirwatch_server.estimate.reconcile.composition import compare_composition
from weirwatch_server.estimate.reconcile.daily import reconciled_days, reconciled_passage
from weirwatch_server.estimate.reconcile.emergence import predict_emergence
from weirwatch_server.estimate.reconcile.juveniles import follow_offspring
from weirwatch_server.estimate.reconcile.lag import follow_carcasses
from weirwatch_server.estimate.reconcile.result import Day, Finding, Period, Reconciliation, Trait
from weirwatch_server.estimate.reconcile.same_fish import Tally, tally
from weirwatch_server.estimate.reconcile.sources import ReconcileSettings, Sources, day_by
from weirwatch_server.estimate.reconcile.spawners import Spawners, settle
from weirwatch_server.estimate.replicates import Interval

# Days from the middle of the adults' passage within which each source's middle must fall.
_CARCASS_DAYS, _TRAP_DAYS = (-90, 280), (0, 730)


def _check_same_brood(sources: Sources) -> None:
    found = sorted((p.date, p.new) for one in sources.carcasses for p in one.periods if p.date)
    dead = day_by(found, 0.5)
    passed = sources.counter.day_by(0.5) if sources.counter else None
    young = sources.trap.day_by(0.5) if sources.trap else None
    pairs = (
        ("carcasses", dead, passed, _CARCASS_DAYS),
        ("juveniles", young, passed or dead, _TRAP_DAYS),
    )
    for name, middle, adults, (least, most) in pairs:
        if middle and adults and not least <= (middle - adults).days <= most:
            raise InputError(
                f"the adults came about {adults} and the {name} about {middle}: they are not of "
                "one brood year"
            )


def _with_below(above: Interval, below: Interval | None) -> Interval:
    if below is None:
        return above
    if not amounts.has_interval(below):
        below = Interval(below.estimate, 0, below.estimate, below.estimate)
    return amounts.total([above, below])


def _parents(spawners: Spawners, counts: Tally, settings: ReconcileSettings) -> Interval | None:
    """Where the sources disagree, the interval spans both, about the more precise."""
    above = spawners.above
    if spawners.comparison and not above and counts.counter_spawners and counts.carcasses:
        both = (counts.counter_spawners, counts.carcasses)
        best = min(both, key=lambda one: one.se / one.estimate)
        above = Interval(
            best.estimate, best.se, min(o.low for o in both), max(o.high for o in both)
        )
    if above and settings.trap_below == "river":
        return _with_below(above, counts.below)
    return above


def _moved(days: list[Day]) -> Iterator[Finding]:
    change = sum(day.adjustment for day in days)
    if abs(change) >= 0.5:
        unseen = [day for day in days if day.method not in ("counted", "")]
        share = sum(day.adjustment for day in unseen) / change
        where = (
            f" Days not fully watched ({len(unseen):,}) take {share:.0%} of that." if unseen else ""
        )
        yield Finding(
            "daily", "result", f"Daily passage moves by {change:+,.0f} fish in all.{where}"
        )


def _warnings(sources: Sources) -> list[str]:
    told = {
        "Counter": [sources.counter],
        "Carcasses": sources.carcasses,
        "Harvest": sources.harvest,
        "Below the weir": sources.below,
        "Trap": [sources.trap],
    }
    own = [f"{name}: {text}" for name in told for one in told[name] if one for text in one.warnings]
    return list(dict.fromkeys([*sources.warnings, *own]))


def reconcile(sources: Sources, settings: ReconcileSettings) -> Reconciliation:
    """Compares a river's counter, carcass, redd and trap results for one brood year.

    Counter passage, less the fish taken above the weir, is tested against the carcass estimate. If
    they agree they are combined by precision, and the change is spread over the days. Eggs follow
    from fecundity (Merz et al. 2013, eq. 2), and are set against trap passage. The equations are in
    docs/methods/reconciliation.md.

    Args:
        sources: Whichever estimates the river has, in fish.
        settings: The level of the tests, and the biology that no source gives.

    Returns:
        The river's spawners in fish, or None where the sources disagree, and a finding for each
        comparison that could or could not be made.

    Raises:
        InputError: The sources are not of one brood year.
        NotEstimableError: There is no source.
    """
    _check_same_brood(sources)
    counts, counter = tally(sources, settings), sources.counter
    if not counts.listed():
        raise NotEstimableError(
            "there is nothing to reconcile: no counter, carcasses, redds or trap"
        )
    spawners = settle(counts, sources, settings)
    findings, comparison = list(spawners.findings), spawners.comparison
    river = spawners.above and _with_below(spawners.above, counts.below)
    if river and counts.below:
        text = (
            f"With {amounts.spoken(counts.below)} below the weir, the river had "
            f"{amounts.spoken(river)} spawners."
        )
        findings.append(Finding("same_fish", "result", text))

    passage = None
    if comparison and spawners.above and counts.counter and counts.counter_spawners:
        weight = comparison.counter_weight or 0.0
        passage = reconciled_passage(
            counts.counter, counts.counter_spawners, spawners.above, weight
        )
    days = reconciled_days(counter, passage, settings.level) if counter else []
    findings += _moved(days)
    lag, periods, traits = None, list[Period](), list[Trait]()
    if counter and sources.carcasses:
        if counter.days:
            lag, periods, said = follow_carcasses(counter, sources.carcasses, settings)
            findings += said
        traits, said = compare_composition(counter, sources.carcasses, settings)
        findings += said

    juveniles = None
    if parents := _parents(spawners, counts, settings):
        juveniles, said = follow_offspring(parents, counts.trap, sources, settings)
        findings += said
        if not spawners.above:
            text = "The sources disagree, so these intervals span both, about the more precise."
            findings.append(Finding("juveniles", "limit", text))
    elif counts.trap:
        text = f"{amounts.spoken(counts.trap)} juveniles passed the trap; eggs are not known."
        findings.append(Finding("juveniles", "limit", text))
    emergence, said = predict_emergence(days, sources.temperature_c, sources.trap, settings)
    findings += said if emergence or sources.trap or sources.temperature_c else []

    def known(name: str) -> float | None:
        return getattr(river, name) if river and math.isfinite(getattr(river, name)) else None

    return Reconciliation(
        year=sources.year,
        estimate=known("estimate"),
        se=known("se"),
        low=known("low"),
        high=known("high"),
        level=settings.level,
        basis=spawners.basis,
        agree=spawners.agree,
        above_weir=spawners.above,
        passage=passage,
        sources=counts.listed(),
        comparison=comparison,
        days=days,
        lag_days=lag,
        periods=periods,
        composition=traits,
        juveniles=juveniles,
        emergence=emergence,
        findings=findings,
        settings=settings,
        simulated=any(one.simulated for one in (counter, sources.trap) if one),
        warnings=_warnings(sources),
    )
