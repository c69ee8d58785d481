"""Fits models, catches those that cannot be believed, and ranks the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from weirwatch_server.estimate.carcass.cjs import Cjs
from weirwatch_server.estimate.carcass.models import TIME, Model, formula
from weirwatch_server.estimate.carcass.result import Coefficient, ModelFit
from weirwatch_server.estimate.carcass.survey import Survey
from weirwatch_server.estimate.fitting import Fit
from weirwatch_server.estimate.information import aic_weights, aicc
from weirwatch_server.estimate.wording import some

# Crews that handle fewer than one carcass in this many do not run a mark-recapture survey.
EXPLODED = 200
SWAY = 0.05


@dataclass(frozen=True)
class Candidate:
    model: Model
    cjs: Cjs
    fit: Fit
    summary: ModelFit


def ranked(
    survey: Survey, models: Sequence[Model], c_hat: float, tags_checked: bool
) -> list[Candidate]:
    """Usable models first, by QAICc."""
    fitted = [_candidate(survey, model, c_hat, tags_checked) for model in models]
    scores = [
        one.summary.qaicc if one.summary.usable and one.summary.qaicc is not None else math.inf
        for one in fitted
    ]
    weights = aic_weights(scores)
    order = sorted(range(len(fitted)), key=lambda at: (not fitted[at].summary.usable, scores[at]))
    return [
        replace(fitted[at], summary=replace(fitted[at].summary, weight=weights[at])) for at in order
    ]


def finite(value: float) -> float | None:
    """The value, or None for one that JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


def _candidate(survey: Survey, model: Model, c_hat: float, tags_checked: bool) -> Candidate:
    cjs = Cjs(survey, model, tags_checked=tags_checked)
    fit = cjs.fit()
    # The last capture and the last survival appear only as their product.
    k = cjs.size - (TIME in model.capture and TIME in model.survival)
    estimate = float(cjs.course(fit.coefficients[None]).escapement[0])
    terms: list[tuple[Literal["capture", "survival"], str]] = []
    terms += [("capture", name) for name in cjs.capture.names]
    terms += [("survival", name) for name in cjs.survival.names]
    fault = _fault(survey, cjs, fit, estimate)
    summary = ModelFit(
        model=model.number,
        name=model.name,
        capture=formula(model.capture),
        survival=formula(model.survival),
        k=k,
        log_likelihood=fit.log_likelihood,
        aicc=finite(aicc(fit.log_likelihood, k, survey.carcasses)),
        qaicc=finite(aicc(fit.log_likelihood, k, survey.carcasses, c_hat)),
        estimate=finite(estimate),
        usable=fault is None,
        notes=([fault] if fault else []) + _edges(fit, [f"{of} ({term})" for of, term in terms]),
        coefficients=[
            Coefficient(of, term, float(value), finite(se * math.sqrt(c_hat)))
            for (of, term), value, se in zip(
                terms, fit.coefficients, fit.standard_errors, strict=True
            )
        ],
    )
    return Candidate(model, cjs, fit, summary)


def _fault(survey: Survey, cjs: Cjs, fit: Fit, estimate: float) -> str | None:
    if not fit.converged:
        return "the fit did not converge"
    if not estimate < EXPLODED * survey.carcasses:
        return (
            f"the estimate explodes, to {estimate:,.0f} from {survey.carcasses:,} carcasses, "
            "because a capture probability near 0 makes each carcass found stand for very many"
        )
    if estimate <= 0:
        return "the estimate is not positive"
    if len(fit.flat):
        # The likelihood hardly tells these points from the optimum. The estimate must not either.
        nearer = np.where(fit.on_boundary, 6 * np.sign(fit.coefficients), fit.coefficients)
        points = np.vstack(
            [fit.coefficients + 2 * fit.flat, fit.coefficients - 2 * fit.flat, nearer]
        )
        others = cjs.course(points).escapement
        if not np.abs(others / estimate - 1).max() < SWAY:
            return "the estimate depends on a probability that the recaptures do not determine"
    return None


def _edges(fit: Fit, names: list[str]) -> list[str]:
    causes = [
        (fit.on_boundary & (fit.coefficients < 0), "on a boundary, near 0"),
        (fit.on_boundary & (fit.coefficients > 0), "on a boundary, near 1"),
        (fit.unidentified, "not determined by the data"),
    ]
    return [
        f"{cause}: {some(names[at] for at in np.flatnonzero(which))}"
        for which, cause in causes
        if which.any()
    ]
