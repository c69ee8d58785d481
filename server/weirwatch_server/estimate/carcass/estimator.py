"""A carcass survey's escapement: the choice of model, the fallback, and the interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from weirwatch.errors import InputError, NotEstimableError
from weirwatch.options import CARCASS_REPLICATES, GRILSE_FEMALE_MM, GRILSE_MALE_MM
from weirwatch_server.estimate import cautions
from weirwatch_server.estimate.carcass import checks, classic, goodness, models
from weirwatch_server.estimate.carcass.averaging import Solution, Source, averaged, one_model
from weirwatch_server.estimate.carcass.composition import composition
from weirwatch_server.estimate.carcass.result import CarcassEstimate, OtherEstimate, Period
from weirwatch_server.estimate.carcass.selection import EXPLODED, Candidate, finite, ranked
from weirwatch_server.estimate.carcass.superpopulation import Course
from weirwatch_server.estimate.carcass.survey import CHOPPED, Survey
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.replicates import Floats, generator, summarise
from weirwatch_server.estimate.wording import counted

JOLLY_SEBER = "jolly-seber"
Progress = Callable[[float], None]

_CHOOSING = ("auto", "best")


@dataclass(frozen=True, kw_only=True)
class CarcassSettings:
    """The choices behind a carcass estimate.

    Attributes:
        model: "best" chooses among escapeMR's nine, as escapeMR does. "auto" also lets periods
            differ where the recaptures show it. "constant", "1" to "9" and "jolly-seber" fit that
            model alone.
        capture: Terms for capture, such as "time+length". They replace `model`.
        survival: The same for survival.
        time_varying: Let models with a free value for each period compete too.
        subsampled: Which carcasses a subsampled period passed over: "all" kinds, or only
            "untagged" ones.
        bootstrap: The number of replicates; 0 for no interval.
        fixed_total: Every replicate handles as many carcasses, as in escapeMR.
        level: The probability that the interval is meant to hold the truth.
        seed: Of the replicates. It moves only the interval.
        grilse_female_mm: Shorter females are grilse (Bergman et al. 2012).
        grilse_male_mm: The same for males.
    """

    model: str = "auto"
    capture: str = ""
    survival: str = ""
    time_varying: bool = False
    subsampled: Literal["all", "untagged"] = "all"
    bootstrap: int = CARCASS_REPLICATES.default
    fixed_total: bool = False
    level: float = 0.90
    seed: int = 0
    grilse_female_mm: float = GRILSE_FEMALE_MM.default
    grilse_male_mm: float = GRILSE_MALE_MM.default

    def __post_init__(self) -> None:
        if self.bootstrap not in CARCASS_REPLICATES:
            raise InputError(f"bootstrap must be {CARCASS_REPLICATES}")
        if not 0 < self.level < 1:
            raise InputError("level must be between 0 and 1")
        if self.model not in (*_CHOOSING, JOLLY_SEBER):
            models.named_model(self.model)
        if self.model not in _CHOOSING and (self.capture or self.survival):
            raise InputError("give a model, or terms for capture and survival, but not both")


def describe_survey(survey: Survey, settings: CarcassSettings) -> CarcassEstimate:
    """All that can be said without recaptures.

    Args:
        survey: The records.
        settings: For the level and the lengths of grilse.

    Returns:
        The carcasses of each period, their composition and the doubtful records, but no estimate.
    """
    handled = np.count_nonzero(survey.histories, axis=0) + survey.chops
    chopped = (survey.histories == CHOPPED).sum(axis=0) + survey.chops
    new = checks.new_carcasses(survey)
    dates = list(survey.dates) if survey.dates else [None] * survey.periods
    doubts = checks.doubtful_records(survey)
    doubted = counted(len({doubt.tag for doubt in doubts}), "tag has", "tags have")
    return CarcassEstimate(
        level=settings.level,
        seed=settings.seed,
        carcasses=survey.carcasses,
        recaptures=survey.recaptures,
        periods=[
            Period(
                j + 1, day, int(handled[j]), int(new[j]), int(handled[j] - new[j]), int(chopped[j])
            )
            for j, day in enumerate(dates)
        ],
        composition=composition(
            survey.specimens, settings.level, settings.grilse_female_mm, settings.grilse_male_mm
        ),
        doubts=doubts,
        warnings=[*survey.warnings, *([f"{doubted} a doubtful record."] if doubts else [])],
    )


def estimate_carcasses(
    survey: Survey, settings: CarcassSettings, progress: Progress = lambda replicates: None
) -> CarcassEstimate:
    """Escapement from a mark-recapture survey of carcasses.

    It is the superpopulation Cormack-Jolly-Seber estimate of Bergman, Nielson and Low (2012),
    chapter 3, eq. 5-7. The same survey and settings give the same result.

    Args:
        survey: The histories and chops, with any covariates.
        settings: The model and the interval.
        progress: Called with the number of replicates that were just drawn.

    Returns:
        The fish that died in the reach, with an interval, each period's rates and every model's
        own estimate.

    Raises:
        InputError: The survey cannot support the model asked for.
        NotEstimableError: It has under 3 periods, or too few recaptures.
    """
    _check_estimable(survey)
    described = describe_survey(survey, settings)
    warnings = [*described.warnings, *checks.design_warnings(survey)]
    tags_checked = settings.subsampled == "untagged"
    c_hat = goodness.c_hat(survey)
    # escapeMR ignores an overdispersion this slight.
    candidates = ranked(
        survey, _models(survey, settings, warnings), c_hat if c_hat >= 1.1 else 1.0, tags_checked
    )
    best = candidates[0] if candidates and candidates[0].summary.usable else None
    jolly_seber = classic.JollySeber(survey, tags_checked=tags_checked)
    warnings += _fit_warnings(candidates, c_hat)
    if not best:
        solution = Solution(
            jolly_seber.course(), [Source(jolly_seber.bootstrap, jolly_seber.batch)]
        )
    elif settings.model == "auto" and not (settings.capture or settings.survival):
        solution = averaged(survey, candidates, tags_checked, interval=settings.bootstrap > 0)
    else:
        solution = one_model(best)
    course, variation = solution.course, solution.variation
    estimate = float(course.escapement[0])
    if not 0 < estimate < EXPLODED * survey.carcasses:
        causes = "".join(f"; {one.summary.name}: {one.summary.notes[0]}" for one in candidates[:1])
        raise NotEstimableError(f"too few tagged carcasses were seen again for an estimate{causes}")
    if estimate < survey.carcasses:
        text = f"The estimate is below the {survey.carcasses:,} carcasses that were handled."
        warnings.append(Caution(text, max(survey.carcasses - estimate, 1)))
    if best and variation and variation.used:
        warnings += checks.period_warnings(best.summary, estimate)
    recruits = _bootstrap(solution.sources, survey, settings, progress)
    if not settings.fixed_total:
        recruits *= _luck_in_finding(survey.carcasses, estimate, recruits.shape[1], settings.seed)
    failed = settings.bootstrap - recruits.shape[1]
    if failed > 0.01 * settings.bootstrap:
        text = (
            f"{failed:,} of {settings.bootstrap:,} replicates failed or exploded, and are left "
            "out. The upper limit is likely to be too low."
        )
        warnings.append(Caution(text, share=failed / settings.bootstrap))
    result = replace(
        described,
        estimate=estimate,
        rounded_up=math.ceil(round(estimate, 6)),
        method="cormack-jolly-seber" if best else "jolly-seber",
        model=best.summary.name if best else "Jolly-Seber",
        log_likelihood=candidates[0].fit.log_likelihood if candidates else None,
        c_hat=c_hat,
        variation=variation,
        replicates=recruits.shape[1],
        failed_replicates=failed,
        fixed_total=settings.fixed_total,
        models=[candidate.summary for candidate in candidates],
        other_estimates=_others(survey, jolly_seber),
        periods=_periods(described.periods, course, recruits),
        warnings=cautions.ranked(warnings, estimate),
    )
    if recruits.shape[1] < 2:
        return result
    interval = summarise(estimate, recruits.sum(axis=0), settings.level)
    return replace(result, se=interval.se, low=interval.low, high=interval.high, draws=recruits)


def _check_estimable(survey: Survey) -> None:
    if survey.periods < 3:
        raise NotEstimableError(f"escapement needs 3 survey periods or more, not {survey.periods}")
    if not survey.recaptures:
        raise NotEstimableError(
            f"none of the {survey.carcasses:,} carcasses was seen again in a later period, so "
            "nothing shows what share of them the crews find"
        )


def _models(survey: Survey, settings: CarcassSettings, warnings: list[str]) -> list[models.Model]:
    if settings.model == JOLLY_SEBER:
        return []
    if settings.capture or settings.survival:
        asked = models.Model(*map(models.parse_terms, (settings.capture, settings.survival)))
    elif settings.model not in _CHOOSING:
        asked = models.named_model(settings.model)
    else:
        offered = [*models.ESCAPEMR.values(), *(models.TIME_VARYING * settings.time_varying)]
        obstacles = {model: models.obstacle(model, survey) for model in offered}
        if survey.covariates:
            causes = dict.fromkeys(filter(None, obstacles.values()))
            warnings += [f"Some models were not fitted: {cause}." for cause in causes]
        return [model for model in offered if not obstacles[model]]
    if cause := models.obstacle(asked, survey):
        raise InputError(f"{asked.name} cannot be fitted: {cause}")
    return [asked]


def _fit_warnings(candidates: list[Candidate], c_hat: float) -> list[str]:
    fits = [candidate.summary for candidate in candidates]
    warnings = [
        f"{fit.name} is not used: {'; '.join(fit.notes)}." for fit in fits if not fit.usable
    ]
    if fits and not fits[0].usable:
        text = "No fit can be believed, so the estimate is the Jolly-Seber one."
        warnings.append(Caution(text, share=0.1))
    elif fits:
        warnings += [f"In {fits[0].name}, {note}." for note in fits[0].notes]
    if c_hat > 2:
        text = (
            f"c-hat is {c_hat:.1f}: carcasses differ more than the model allows. That tends to "
            "make the estimate too low, and its interval too narrow."
        )
        warnings.append(Caution(text, share=0.02 * c_hat))
    return warnings


def _bootstrap(
    sources: list[Source],
    survey: Survey,
    settings: CarcassSettings,
    progress: Progress,
) -> Floats:
    """Recruits by period and replicate, for the replicates that gave an estimate."""
    rng = generator(settings.seed, "carcass bootstrap")
    parts = [np.zeros((survey.periods - 2, 0))]
    weights = np.cumsum([0, *(source.weight + 1e-12 for source in sources)])
    counts = np.diff(np.round(weights / weights[-1] * settings.bootstrap)).astype(int).tolist()
    for source, count in zip(sources, counts, strict=True):
        for start in range(0, count, source.batch):
            parts.append(source.draw(min(source.batch, count - start), rng))
            progress(parts[-1].shape[1])
    recruits = np.hstack(parts)
    return recruits[:, np.abs(recruits.sum(axis=0)) < EXPLODED * survey.carcasses]


def _luck_in_finding(handled: int, estimate: float, count: int, seed: int) -> Floats:
    """How many carcasses each replicate's crews find, as a multiple of those really handled.

    The estimate is in proportion to that number, which resampling the carcasses holds fixed.
    """
    fish = max(round(estimate), handled)
    found = generator(seed, "carcasses found").binomial(fish, handled / fish, count)
    return np.asarray(found / handled)


def _others(survey: Survey, jolly_seber: classic.JollySeber) -> list[OtherEstimate]:
    others = [
        OtherEstimate("Jolly-Seber", float(jolly_seber.course().escapement[0]), biased=False),
        OtherEstimate("pooled Petersen", classic.pooled_petersen(survey), biased=True),
        OtherEstimate("modified Schaefer", classic.modified_schaefer(survey), biased=True),
    ]
    return [other for other in others if math.isfinite(other.estimate)]


def _periods(described: list[Period], course: Course, replicates: Floats) -> list[Period]:
    periods, recruits = list(described), course.recruits[:, 0]
    running = replicates.cumsum(axis=0)
    for j, gained in enumerate(recruits):
        periods[j + 1] = replace(
            periods[j + 1],
            capture=finite(course.capture[j, 0]),
            survival=finite(course.survival[j, 0]),
            present=finite(course.present[j, 0]),
            recruits=float(gained),
            cumulative=float(recruits[: j + 1].sum()),
            cumulative_se=float(running[j].std(ddof=1)) if running.shape[1] > 1 else None,
        )
    return periods
