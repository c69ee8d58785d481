"""Records that look wrong, and surveys that break what the estimator assumes."""

from collections.abc import Iterator

import numpy as np

from weirwatch_server.estimate.carcass.result import ModelFit
from weirwatch_server.estimate.carcass.survey import CHOPPED, LIKELY_LENGTHS_MM, Doubt, Survey
from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.histories import first_and_last
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted

FEW_RECAPTURES = 20
EDGE_SHARE = 0.05
NOTABLE = 0.02  # of the estimate


def doubtful_records(survey: Survey) -> list[Doubt]:
    """Each tag whose record looks wrong, and what is done with it."""
    seen = survey.ever_seen
    chopped = survey.histories == CHOPPED
    revived = chopped.any(axis=1) & (chopped.argmax(axis=1) < first_and_last(survey.histories)[1])
    causes = [(int(at), "never seen in any period; left out") for at in np.flatnonzero(~seen)]
    causes += [
        (int(at), f"seen again after it was chopped in period {chopped[at].argmax() + 1}; kept")
        for at in np.flatnonzero(revived)
    ]
    for at, sex in enumerate(survey.covariates.get("sex", ())):
        if sex is None and seen[at]:
            causes.append((at, "sex not known; fitted with the males"))
    shortest, longest = LIKELY_LENGTHS_MM
    for at, length in enumerate(survey.covariates.get("length", ())):
        if length is None and seen[at]:
            causes.append((at, "length not known; given the mean of its sex"))
        elif seen[at] and not shortest <= length <= longest:
            causes.append((at, f"a length of {length:g} mm is unlikely; kept"))
    return [*survey.doubts, *(Doubt(survey.tag(at), cause) for at, cause in sorted(causes))]


def new_carcasses(survey: Survey) -> Floats:
    """By period: those handled for the first time, chops included."""
    first, _ = first_and_last(survey.histories[survey.ever_seen])
    return np.asarray(np.bincount(first, minlength=survey.periods) + survey.chops, dtype=float)


def design_warnings(survey: Survey) -> Iterator[Caution]:
    """Too few recaptures, and a survey that began late or ended early."""
    if survey.recaptures < FEW_RECAPTURES:
        yield Caution(
            f"The estimate rests on {counted(survey.recaptures, 'recapture')}. With so few it "
            "tends to be too high, and its interval is rough.",
            share=1 / np.sqrt(survey.recaptures),
        )
    shares = new_carcasses(survey) / survey.carcasses
    if shares[0] > EDGE_SHARE:
        yield Caution(
            f"{shares[0]:.0%} of the carcasses were found in the first period. Those chopped then, "
            "or lost before it, are not in the estimate: the survey may have begun late.",
            share=shares[0],
        )
    if shares[-1] > EDGE_SHARE:
        yield Caution(
            f"{shares[-1]:.0%} of the carcasses were first found in the last period. Fish that "
            "died after the one before it are not in the estimate: the survey may have ended "
            "early.",
            share=shares[-1],
        )


def period_warnings(best: ModelFit, estimate: float) -> Iterator[Caution]:
    """Says so where following the periods moved the estimate from the best model's own."""
    if best.estimate and abs(best.estimate - estimate) > NOTABLE * estimate:
        yield Caution(
            "Capture or survival differs from period to period, and the estimate follows that. "
            f"With every period alike, as in escapeMR, {best.name} gives {best.estimate:,.0f}.",
            share=abs(best.estimate / estimate - 1) / 2,
        )
