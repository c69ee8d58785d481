"""Settles on the spawners above the weir, from whichever sources there are, and says why."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from weirwatch_server.estimate.reconcile.amounts import has_interval, spoken
from weirwatch_server.estimate.reconcile.result import Basis, Comparison, Finding
from weirwatch_server.estimate.reconcile.same_fish import Tally, compare, explanations
from weirwatch_server.estimate.reconcile.sources import ReconcileSettings, Sources
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import counted

_finding = partial(Finding, "same_fish")
_ERRORS = {
    "bypassed": "bypass",
    "undetected": "detection",
    "fallback": "fallback",
    "false": "false counts",
    "mixed": "other species",
    "observer": "readers' error",
}


@dataclass(frozen=True)
class Spawners:
    above: Interval | None
    basis: Basis
    agree: bool | None
    comparison: Comparison | None
    findings: list[Finding]


def settle(tally: Tally, sources: Sources, settings: ReconcileSettings) -> Spawners:
    """Spawners above the weir: combined by precision if the sources agree, and else not at all."""
    ours, theirs, found = tally.counter_spawners, tally.carcasses, tally.carcasses_found
    notes = list(_limits(tally, sources))
    if ours and ours.estimate <= 0 and (tally.taken or ours.estimate < 0 or theirs):
        text = f"The counter, less the fish taken above it, leaves {ours.estimate:,.0f} to spawn."
        return Spawners(None, "none", False, None, [_finding("flag", text), *notes])
    if ours and theirs and theirs.estimate > 0 and has_interval(theirs):
        comparison, combined = compare(ours, theirs, sources, settings)
        said = [*_verdict(ours, theirs, comparison, combined), *notes, *_redds(combined, sources)]
        return Spawners(
            combined, "combined" if combined else "none", comparison.agree, comparison, said
        )
    if ours and found and found.estimate > ours.high:
        text = (
            f"Crews found {found.estimate:,.0f} carcasses, more than the {spoken(ours)} spawners "
            "that the counter allows, so no total is given."
        )
        why = explanations(ours.estimate, found.estimate, sources)
        said = [_finding("flag", " ".join([text, *why])), *notes]
        return Spawners(None, "none", False, None, said)
    choices: tuple[tuple[Basis, Interval | None, str], ...] = (
        ("counter", ours, "the counter"),
        ("carcasses", theirs, "the carcass survey"),
        ("redds", tally.redds, f"redds, at {settings.fish_per_redd:g} fish each,"),
    )
    for basis, above, name in choices:
        if above:
            text = f"{spoken(above)} spawners come from {name} alone: no second estimate tests it."
            checks = _redds(above, sources) if basis != "redds" else ()
            return Spawners(above, basis, None, None, [_finding("limit", text), *notes, *checks])
    text = "There is no estimate of the spawners above the weir."
    return Spawners(None, "none", None, None, [_finding("limit", text), *notes])


def _verdict(
    ours: Interval, theirs: Interval, comparison: Comparison, combined: Interval | None
) -> Iterator[Finding]:
    both = f"The counter gives {spoken(ours)} spawners and the carcasses give {spoken(theirs)}."
    p = "p < 0.001" if comparison.p < 0.001 else f"p = {comparison.p:.3f}"
    if combined is None:
        yield _finding(
            "flag",
            f"{both} They differ by more than their errors allow ({p}), so they are not combined.",
        )
        return
    yield _finding(
        "result",
        f"{both} They agree ({p}), and together give {spoken(combined)}, with "
        f"{comparison.counter_weight:.0%} of the weight on the counter.",
    )
    yield _finding(
        "limit",
        f"The test reliably finds one source {comparison.detectable:.0%} below the other. A "
        "smaller bias could pass unseen, and is not in the interval.",
    )


def _limits(tally: Tally, sources: Sources) -> Iterator[Finding]:
    if (counter := sources.counter) is not None:
        lacking = ", ".join(name for key, name in _ERRORS.items() if counter.unmeasured(key))
        if lacking or not counter.se:
            exact = "" if counter.se else " Its interval has no width, but the count is not exact."
            text = f"Not measured at the counter: {lacking or 'any error'}.{exact}"
            yield _finding("limit", text)
    if tally.carcasses and any(survey.fixed_total for survey in sources.carcasses):
        text = "The carcass interval here also allows for chance in how many were found."
        yield _finding("limit", text)
    if tally.carcasses_found and not tally.carcasses:
        found = counted(tally.carcasses_found.estimate, "carcass", "carcasses")
        yield _finding(
            "limit",
            f"The carcass survey has too few tags seen again for an estimate. Its {found} show "
            "only that at least so many fish died.",
        )
    elif tally.carcasses and not has_interval(tally.carcasses):
        yield _finding("limit", "The carcass estimate has no interval: run it with a bootstrap.")
    if tally.below and not has_interval(tally.below):
        yield _finding("limit", "Spawners below the weir have no interval, and add none.")


def _redds(above: Interval | None, sources: Sources) -> Iterator[Finding]:
    if not above or not sources.redds:
        return
    redds = counted(sources.redds, "redd")
    if sources.redds > (above.high if has_interval(above) else above.estimate):
        yield _finding("flag", f"There are {redds}, more than there were fish to dig them.")
    else:
        yield _finding(
            "result",
            f"With {redds}, that is {above.estimate / sources.redds:.1f} fish a redd. Redds have "
            "no interval, so they neither test the total nor change it.",
        )
