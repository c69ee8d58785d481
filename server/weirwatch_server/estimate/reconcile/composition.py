"""Part 3: whether the counter and the crews saw the same kinds of fish."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

from weirwatch_server.estimate.carcass.composition import Lengths, Share, summarise_lengths
from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.reconcile import amounts
from weirwatch_server.estimate.reconcile.result import Finding, Trait
from weirwatch_server.estimate.reconcile.sources import Passage, ReconcileSettings
from weirwatch_server.estimate.replicates import Interval

MIN_SAMPLE = 10
# Counters infer length from depth or pixels, so a small offset says nothing of the fish.
LENGTH_TOLERANCE = 0.05
_finding = partial(Finding, "composition")


def pooled_share(shares: Iterable[Share | None]) -> tuple[int, int]:
    """The count and the sample, over reaches."""
    known = [share for share in shares if share]
    return sum(share.count for share in known), sum(share.sample for share in known)


def pooled_lengths(reaches: Iterable[Lengths | None]) -> Lengths | None:
    known = [one for one in reaches if one]
    if (sample := sum(one.sample for one in known)) < 2:
        return None
    mean = sum(one.mean_mm * one.sample for one in known) / sample
    squares = sum((o.sample - 1) * o.sd_mm**2 + o.sample * (o.mean_mm - mean) ** 2 for o in known)
    return Lengths(mean, math.sqrt(squares / (sample - 1)), sample)


def mean_length(lengths: Lengths, level: float) -> Interval:
    return amounts.normal(lengths.mean_mm, lengths.sd_mm / math.sqrt(lengths.sample), level)


def _clips(
    counter: Passage, surveys: Sequence[CarcassEstimate], settings: ReconcileSettings
) -> tuple[Trait | None, Finding]:
    clipped, sample = pooled_share(survey.composition.clipped for survey in surveys)
    if counter.clip_share is None or sample < MIN_SAMPLE:
        lacking = (
            "the counter has none" if counter.clip_share is None else "too few carcasses show it"
        )
        return None, _finding("limit", f"The clip share cannot be compared: {lacking}.")
    ours = amounts.at_level(counter.clip_share, counter.level, settings.level)
    share = clipped / sample
    se = math.sqrt(share * (1 - share) / sample)
    # Wilson's interval, and a test whose variance is that of shares which are the same.
    z = amounts.z_of(settings.level)
    centre = (clipped + z**2 / 2) / (sample + z**2)
    reach = z * math.hypot(se * sample, z / 2) / (sample + z**2)
    same = min(max((ours.estimate + share) / 2, 0.0), 1.0)
    apart = math.hypot(ours.se, math.sqrt(same * (1 - same) / sample))
    p = amounts.two_sided_p(amounts.ratio_z(ours.estimate - share, apart))
    theirs = Interval(share, se, max(0.0, centre - reach), min(1.0, centre + reach))
    trait = Trait("clip_share", ours, theirs, p, p >= settings.false_alarms)
    both = (
        f"{ours.estimate:.0%} of fish at the counter were clipped, "
        f"and {share:.0%} of {sample:,} carcasses"
    )
    if trait.agree:
        return trait, _finding("result", f"{both}: no more apart than chance allows.")
    return trait, _finding(
        "flag",
        f"{both}. Clips may be misread on video or lost to decay, or the two saw different fish.",
    )


def _lengths(
    counter: Passage, surveys: Sequence[CarcassEstimate], settings: ReconcileSettings
) -> tuple[Trait | None, Finding]:
    live = summarise_lengths(
        [(10 * cm + 5 * counter.bin_cm, n) for cm, n in counter.lengths.items()]
    )
    dead = pooled_lengths(survey.composition.lengths for survey in surveys)
    if not live or not dead or min(live.sample, dead.sample) < MIN_SAMPLE:
        lacking = "there are none from the counter" if not live else "too few fish were measured"
        return None, _finding("limit", f"Lengths cannot be compared: {lacking}.")
    ours, theirs = mean_length(live, settings.level), mean_length(dead, settings.level)
    apart = ours.estimate - theirs.estimate
    p = amounts.two_sided_p(amounts.ratio_z(apart, math.hypot(ours.se, theirs.se)))
    agree = p >= settings.false_alarms or abs(apart) <= LENGTH_TOLERANCE * theirs.estimate
    both = (
        f"Fish averaged {ours.estimate:.0f} mm at the counter "
        f"and {theirs.estimate:.0f} mm as carcasses"
    )
    why = "Crews find small fish less often, or the counter's length scale is low"
    if apart > 0:
        why = "The counter may miss small fish, or its length scale is high"
    finding = (
        _finding("result", f"{both}: close enough.")
        if agree
        else _finding("flag", f"{both}. {why}.")
    )
    return Trait("length_mm", ours, theirs, p, agree), finding


def compare_composition(
    counter: Passage, surveys: Sequence[CarcassEstimate], settings: ReconcileSettings
) -> tuple[list[Trait], list[Finding]]:
    """The clipped share and the lengths at the counter, against those of the carcasses."""
    checks = [check(counter, surveys, settings) for check in (_clips, _lengths)]
    return [trait for trait, _ in checks if trait], [finding for _, finding in checks]
