"""Fits every form to the same years, ranks them, and predicts from all by their weights."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final, Literal

import numpy as np

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.information import aic_weights, aicc
from weirwatch_server.estimate.lifestage.forms import (
    COUNT_FORMS,
    SHARE_FORMS,
    Form,
    Line,
    fit_line,
    shapes,
)
from weirwatch_server.estimate.lifestage.prediction import Prediction, predict
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted, some

MAX_PREDICTORS: Final = 4
MAX_YEARS: Final = 10_000
Criterion = Literal["aicc", "aic"]


@dataclass(frozen=True)
class Years:
    """Complete rows. `x` has a column for each predictor, with the parent stage first."""

    response: str
    predictors: Sequence[str]
    labels: Sequence[str]
    y: Floats
    x: Floats
    share: bool = False  # the response is a survival or other share, from 0 to 1
    warnings: Sequence[str] = field(default_factory=list)


@dataclass(frozen=True)
class Model:
    form: Form
    predictors: list[str]
    equation: str
    terms: list[str]
    coefficients: list[float]
    se: list[float]
    sigma: float  # this and r_squared are on the scale of the equation's left side
    r_squared: float
    log_likelihood: float
    aic: float
    aicc: float
    weight: float
    predictions: list[Prediction]


@dataclass(frozen=True)
class Observation:
    label: str
    at: list[float]
    value: float


@dataclass(frozen=True)
class LifeStageEstimate:
    """The forms that were fitted, and what they predict, in the response's own units."""

    response: str
    predictors: list[str]
    share: bool
    n: int
    level: float
    criterion: Criterion
    models: list[Model]  # best first
    predictions: list[Prediction]  # from all the models
    curves: list[list[Prediction]]  # along each predictor, with the others at their means
    observations: list[Observation]
    warnings: list[str]


def estimate_lifestage(
    years: Years,
    *,
    forms: Sequence[Form] = (),
    criterion: Criterion = "aicc",
    at: Sequence[Sequence[float]] = (),
    level: float = 0.90,
) -> LifeStageEstimate:
    """Fits one life stage on the one before, or on flow, in several forms (Merz et al. 2013).

    Args:
        years: The response and its predictors, a row for each year.
        forms: Those to try. By default, all that suit a count, or a share.
        criterion: Ranks the forms.
        at: The predictors' values in the years to predict, in their own units.
        level: The probability that each interval is meant to hold the truth.

    Returns:
        Each form's coefficients and weight, and predictions in the response's units.
    """
    _check(years, forms, at)
    x, y, warnings = years.x, years.y, list(years.warnings)
    lines = _fit_all(years, forms or (SHARE_FORMS if years.share else COUNT_FORMS), warnings)
    scores = [_scores(line, len(y)) for line in lines]
    if criterion == "aicc" and not any(
        math.isfinite(score["aicc"]) for line, score in zip(lines, scores, strict=True)
        if line.shape.uses
    ):  # fmt: skip
        criterion = "aic"
        warnings.append(f"{len(y)} years are too few for AICc, so the forms are ranked by AIC.")
    weights = aic_weights([score[criterion] for score in scores])
    ranks = sorted(range(len(lines)), key=lambda n: (scores[n][criterion], scores[n]["aic"]))
    limits = (0.0 if y.min() >= 0 else -math.inf, 1.0 if years.share else math.inf)
    wanted = np.array(at, dtype=float).reshape(len(at), x.shape[1])

    def predictions(among: Sequence[Line], shares: Sequence[float]) -> list[Prediction]:
        return [p for row in wanted for p in predict(among, shares, row[None], level, limits)]

    return LifeStageEstimate(
        response=years.response,
        predictors=list(years.predictors),
        share=years.share,
        n=len(y),
        level=level,
        criterion=criterion,
        models=[_model(years, lines[n], weights[n], predictions([lines[n]], [1])) for n in ranks],
        predictions=predictions(lines, weights),
        curves=[predict(lines, weights, _along(x, n), level, limits) for n in range(x.shape[1])],
        observations=list(map(Observation, years.labels, x.tolist(), y.tolist())),
        warnings=warnings + _cautions(years, lines[ranks[0]], wanted),
    )


def _check(years: Years, forms: Sequence[Form], at: Sequence[Sequence[float]]) -> None:
    count = len(years.predictors)
    if not 1 <= count <= MAX_PREDICTORS:
        raise InputError(f"name from 1 to {MAX_PREDICTORS} predictors")
    if any(len(values) != count or not np.isfinite(values).all() for values in at):
        raise InputError(f"a prediction needs one number for each of: {some(years.predictors)}")
    if len(years.y) > MAX_YEARS:
        raise InputError(f"there are over {MAX_YEARS:,} rows; the table takes one for each year")
    if len(years.y) < 3:
        raise NotEstimableError(
            f"a line needs 3 years that have every value, and there are {len(years.y)}"
        )
    if years.share and not ((years.y >= 0) & (years.y <= 1)).all():
        raise InputError(f"{years.response} is not a share: it goes outside 0 to 1")
    if "logit" in forms and not years.share:
        raise InputError(f"the logit form is for a share, and {years.response} is not one")
    for name, values in zip(
        [years.response, *years.predictors], [years.y, *years.x.T], strict=True
    ):
        if np.ptp(values) == 0:
            raise NotEstimableError(f"{name} is the same in every year")


def _fit_all(years: Years, forms: Sequence[Form], warnings: list[str]) -> list[Line]:
    y, nudge = years.y, 0.0
    if years.share and (y.min() == 0 or y.max() == 1):
        # Warton and Hui (2011): the least distance of any other share from 0 or 1.
        inner = np.minimum(y, 1 - y)
        nudge = float(inner[inner > 0].min()) if inner.any() else 0.025
        warnings.append(
            f"Some shares are 0 or 1, so {nudge:.3g} is added to both sides of the odds."
        )
    lines, left_out = [], defaultdict[str, list[str]](list)
    for shape in shapes(list(dict.fromkeys(forms)), years.x.shape[1], years.share, nudge):
        if isinstance(line := fit_line(shape, years.x, y), Line):
            lines.append(line)
        else:
            used = " and ".join(years.predictors[n] for n in shape.uses)
            left_out[line].append(
                f"{shape.form} on {used}" + " with their product" * shape.interaction
            )
    reasons = [f"{some(names, 4)}, since {why}" for why, names in left_out.items()]
    if not lines:
        raise NotEstimableError(f"no form can be fitted: {'; '.join(reasons)}")
    warnings += [f"Not fitted: {reason}." for reason in reasons]
    return lines


def _scores(line: Line, count: int) -> dict[str, float]:
    k = len(line.coefficients) + 1  # the residual variance is estimated too
    return {"aic": 2 * k - 2 * line.log_likelihood, "aicc": aicc(line.log_likelihood, k, count)}


def _model(years: Years, line: Line, weight: float, predictions: list[Prediction]) -> Model:
    terms = line.shape.terms(years.predictors)
    right = " ".join(
        f"{'-' if value < 0 else '+'} {abs(value):.5g}{f' {term}' * (term != 'intercept')}"
        for value, term in zip(line.coefficients, terms, strict=True)
    )
    right = right[2:] if right[0] == "+" else "-" + right[2:]
    scores = _scores(line, len(years.y))
    return Model(
        form=line.shape.form,
        predictors=[years.predictors[n] for n in line.shape.uses],
        equation=f"{line.shape.left_side(years.response, years.predictors)} = {right}",
        terms=terms,
        coefficients=line.coefficients.tolist(),
        se=(line.sigma * np.sqrt(np.diag(line.unscaled))).tolist(),
        sigma=line.sigma,
        r_squared=line.r_squared,
        log_likelihood=line.log_likelihood,
        aic=scores["aic"],
        aicc=scores["aicc"],
        weight=weight,
        predictions=predictions,
    )


def _along(x: Floats, column: int) -> Floats:
    grid = np.tile(x.mean(axis=0), (41, 1))
    grid[:, column] = np.linspace(x[:, column].min(), x[:, column].max(), len(grid))
    return grid


def _cautions(years: Years, best: Line, wanted: Floats) -> list[str]:
    notes = []
    if len(years.y) < 10:
        notes.append(f"With only {counted(len(years.y), 'year')}, the ranking is a weak guide.")
    if heavy := [name for name, pull in zip(years.labels, best.influence, strict=True) if pull > 1]:
        notes.append(f"The best line leans on {some(heavy)} (Cook's distance over 1).")
    for name, seen, values in zip(years.predictors, years.x.T, wanted.T, strict=True):
        if outside := [f"{v:,.6g}" for v in values if not seen.min() <= v <= seen.max()]:
            notes.append(
                f"{name} was only seen from {seen.min():,.6g} to {seen.max():,.6g}, so the "
                f"prediction at {some(outside)} is an extrapolation."
            )
    return notes
