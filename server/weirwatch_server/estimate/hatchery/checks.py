"""Checks an expansion against the counter's clips, and against its own assumptions."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from weirwatch_server.estimate.hatchery.result import CounterCheck, Shed
from weirwatch_server.estimate.hatchery.sample import TagSurvey
from weirwatch_server.estimate.replicates import Floats, Interval, summarise
from weirwatch_server.estimate.wording import counted, some


def against_counter(
    counter: Interval, clips: Floats, hatchery: Floats, level: float, rng: np.random.Generator
) -> CounterCheck:
    """The two samples are independent. `clips` and `hatchery` are shares, then their replicates."""
    theirs = np.r_[counter.estimate, rng.normal(counter.estimate, counter.se, len(clips) - 1)]
    gap = theirs - clips
    difference = summarise(gap[0], gap[1:], level)
    p_value = math.erfc(abs(gap[0]) / max(difference.se, 1e-12) / math.sqrt(2))
    implied = (theirs * hatchery / clips.clip(1e-12)).clip(0, 1)
    share = summarise(implied[0], implied[1:], level) if clips[0] else None
    return CounterCheck(counter, difference, p_value, p_value >= 1 - level, share)


def cautions(
    survey: TagSurvey, shed: Shed, share: float, counter: CounterCheck | None
) -> Iterator[str]:
    samples = survey.samples
    if share > 1:
        yield (
            f"The tags expand to {share:.0%} of the escapement. The total is held at 100%, and "
            "the groups are not."
        )
    if any(one.escapement_se is None for one in samples):
        yield "The escapement has no standard error, so the intervals leave out its error."
    if bare := [one.name for one in samples if one.clipped and not one.read]:
        yield f"No tag was read in {some(bare)}, so clipped fish there take the whole run's codes."
    read, clipped = sum(one.read for one in samples), sum(one.clipped for one in samples)
    if not clipped:
        yield "No clipped fish was seen. The upper limit assumes the least-marked release."
    elif read < 10:
        yield f"The estimate rests on {counted(read, 'tag')}."
    if any(one.aged for one in samples) and (none := [one.name for one in samples if not one.aged]):
        yield f"No fish was aged in {some(none)}, so natural fish are not split by age."
    if shed == "releases" and read:
        yield from _shedding(survey)
    if counter and not counter.agrees:
        yield (
            f"The counter saw {counter.clip_share.estimate:.1%} clipped, and the sample "
            f"{counter.clip_share.estimate - counter.difference.estimate:.1%}. Either may favour "
            "some sizes or reaches, or misjudge fins; a hatchery between them takes clipped fish."
        )


def _shedding(survey: TagSurvey) -> Iterator[str]:
    """More empty heads than the releases allow for mean tags lost later, and too low a share."""
    found = [(survey.releases[c], n) for one in survey.samples for c, n in one.decoded.items()]
    kept = sum(n for _, n in found) / sum(n * one.clipped / one.tagged for one, n in found)
    heads, empty = (
        sum(getattr(one, name) for one in survey.samples) for name in ("heads", "no_tag")
    )
    if empty and special.bdtrc(empty - 1, heads, 1 - kept) < 0.01:
        yield (
            f"{empty / heads:.0%} of heads had no tag, where the releases lead one to expect "
            f"{1 - kept:.0%}. The hatchery share is then too low: take shed tags from the heads."
        )
