"""The course of a survey and its replicates, with the doubt about which model is right."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Final

import numpy as np

from weirwatch_server.estimate.carcass.by_period import ByPeriod
from weirwatch_server.estimate.carcass.models import TIME
from weirwatch_server.estimate.carcass.result import Variation
from weirwatch_server.estimate.carcass.selection import EXPLODED, Candidate
from weirwatch_server.estimate.carcass.superpopulation import Course
from weirwatch_server.estimate.carcass.survey import Survey
from weirwatch_server.estimate.replicates import Floats

LEAST_WEIGHT: Final = 0.05
LIKELY: Final = 0.5


@dataclass(frozen=True)
class Source:
    """One model's replicates of the recruits by period."""

    draw: Callable[[int, np.random.Generator], Floats]
    batch: int  # how many to draw at once
    weight: float = 1.0


@dataclass(frozen=True)
class Solution:
    """What gives the estimate, and what gives its interval."""

    course: Course
    sources: list[Source]
    variation: Variation | None = None


def one_model(candidate: Candidate) -> Solution:
    """The model as fitted, and resampled, as escapeMR has it."""
    cjs, fit = candidate.cjs, candidate.fit
    source = Source(partial(cjs.bootstrap, fit), cjs.batch, candidate.summary.weight)
    return Solution(cjs.course(fit.coefficients[None]), [source])


def _with_periods(survey: Survey, candidate: Candidate, tags_checked: bool) -> Solution:
    steady, fit = one_model(candidate), candidate.fit
    if TIME in candidate.model.terms or len(fit.flat) or fit.on_boundary.any():
        return steady
    periods = ByPeriod(survey, candidate.model, fit, tags_checked)
    course, variation = periods.course(), periods.variation
    if not 0 < course.escapement[0] < EXPLODED * survey.carcasses:
        return steady
    used = variation.probability > LIKELY
    source = Source(periods.bootstrap, periods.cjs.batch, candidate.summary.weight)
    return Solution(course if used else steady.course, [source], replace(variation, used=used))


def averaged(
    survey: Survey, candidates: Sequence[Candidate], tags_checked: bool, *, interval: bool
) -> Solution:
    """The best model's course, by period if periods more likely than not differ.

    Args:
        survey: The records.
        candidates: The fitted models, the best first. It must be usable.
        tags_checked: Whether subsampled periods passed over only untagged carcasses.
        interval: Whether replicates are wanted. They come from every likely model, by its weight.
    """
    best = _with_periods(survey, candidates[0], tags_checked)
    rivals = [one for one in candidates[1:] if interval and one.summary.weight >= LEAST_WEIGHT]
    others = [_with_periods(survey, one, tags_checked).sources[0] for one in rivals]
    return replace(best, sources=[*best.sources, *others])
