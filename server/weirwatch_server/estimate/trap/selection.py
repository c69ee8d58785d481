"""Chooses the efficiency model, by QAICc and by forward steps."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.information import aic_weights, aicc
from weirwatch_server.estimate.trap.covariates import Trials
from weirwatch_server.estimate.trap.efficiency import (
    ALPHA,
    Model,
    added_term,
    deviance_table,
    fit_model,
    model_name,
)
from weirwatch_server.estimate.trap.result import Candidate, Efficiency, FittedTrial
from weirwatch_server.estimate.trap.season import TERMS, TrapSettings
from weirwatch_server.estimate.wording import counted

# Models are compared on the same trials, so a term that many lack would cost too many.
MIN_TRIALS_KEPT = 0.8
TRIALS_PER_COEFFICIENT = 2.5
Fits = dict[tuple[str, ...], Model]


@dataclass(frozen=True)
class Choice:
    model: Model
    rivals: list[tuple[Model, float]]  # with their weights, where the choice was left open
    efficiency: Efficiency
    warnings: list[str]


def _varies(trials: Trials, term: str) -> bool:
    return len(np.unique(trials.values[term][trials.known([term])])) > 1


def _usable_terms(trials: Trials, daily: Collection[str], warnings: list[str]) -> list[str]:
    terms: list[str] = []
    for term in TERMS:
        if not _varies(trials, term):
            continue
        kept = trials.known([*terms, term])
        if kept.mean() < MIN_TRIALS_KEPT or not trials.recaptured[kept].any():
            warnings.append(f"Too many trials have no {term}, so it was not tried as a covariate.")
        elif term in daily:
            terms.append(term)
        elif term != "year":
            warnings.append(
                f"The trials have {term} and the trapping days do not, so efficiency cannot "
                "follow it."
            )
    return terms


def _fits(terms: list[str], trials: Trials) -> Fits:
    subsets = (some for size in range(len(terms) + 1) for some in combinations(terms, size))
    fits = {some: fit_model(some, trials) for some in subsets}
    most = len(trials.records) / TRIALS_PER_COEFFICIENT
    return {
        some: model
        for some, model in fits.items()
        # A year with no recapture never converges, and does no harm to the other years.
        if not some or (model.k <= most and (model.fit.converged or "year" in some))
    }


def _stepwise(fits: Fits) -> tuple[str, ...]:
    """The terms in the order in which they entered."""
    entered: list[str] = []
    current = fits[()]
    while True:
        steps = [
            (added_term(current, model, max(model.fit.dispersion, 1.0))[1], some)
            for some, model in fits.items()
            if len(some) == len(entered) + 1 and set(entered) < set(some)
        ]
        if not steps or min(steps)[0] > ALPHA:
            return tuple(entered)
        current = fits[min(steps)[1]]
        entered += [term for term in current.terms if term not in entered]


def _check_fixed(terms: tuple[str, ...], trials: Trials, daily: Collection[str]) -> None:
    having = trials.having(terms)
    for term in terms:
        if not _varies(having, term):
            raise NotEstimableError(
                f"efficiency cannot be fitted on {term}: it needs trials that differ in it"
            )
        if term not in daily:
            lack = "no trial with a recapture" if term == "year" else f"no daily {term}"
            raise NotEstimableError(f"efficiency cannot follow {term}: this season has {lack}")
    model = fit_model(terms, having)
    settled = model.fit.converged or "year" in terms
    if terms and not (settled and having.recaptured.any() and model.fit.df_residual):
        raise NotEstimableError(
            f"{counted(len(having.records), 'trial')} with "
            f"{counted(having.recaptured.sum(), 'recapture')} cannot support the model "
            f"{model_name(terms)}; try a constant efficiency"
        )


def choose(trials: Trials, daily: Collection[str], settings: TrapSettings) -> Choice:
    """`daily` names the terms that are known on the days to be predicted."""
    if not trials.recaptured.any():
        raise NotEstimableError(
            "no marked fish was recaptured, so the trap's efficiency is not known"
        )
    notes: list[str] = []
    terms = _usable_terms(trials, daily, notes)
    common = trials.having(terms)
    fits = _fits(terms, common)
    c_hat = max(1.0, max(fits.values(), key=lambda model: model.k).fit.dispersion)
    scores = {
        some: aicc(-model.fit.deviance / 2, model.k + 1, len(common.records), c_hat)
        for some, model in fits.items()
    }
    ranked = sorted(scores, key=scores.__getitem__)
    weights = aic_weights([scores[some] for some in ranked]) if len(ranked) > 1 else [1.0]
    stepped = _stepwise(fits)
    if settings.terms is not None:
        _check_fixed(settings.terms, trials, daily)
        model, notes = fit_model(settings.terms, trials, like_r=True), []
        rivals = [(model, 1.0)]
    else:
        best = ranked[0] if settings.selection == "qaicc" else stepped
        model = fit_model(best, trials, like_r=True)
        likely = [pair for pair in zip(ranked, weights, strict=True) if pair[1] >= 0.02]
        rivals = [(fit_model(some, trials), weight) for some, weight in likely]
    if not settings.averages and (lost := len(trials.records) - len(model.trials.records)):
        notes.append(f"Left out {counted(lost, 'trial')} that lack a term of the model.")
    candidates = [
        Candidate(model_name(some), fits[some].k, fits[some].fit.deviance, scores[some], weight)
        for some, weight in zip(ranked, weights, strict=True)
    ]
    return Choice(model, rivals, _describe(model, candidates, stepped), notes)


def _describe(model: Model, candidates: list[Candidate], stepped: tuple[str, ...]) -> Efficiency:
    trials, fit = model.trials, model.fit
    flows = [flow if flow > 0 else None for flow in trials.values["flow"].tolist()]
    observed = (trials.recaptured / trials.exposed).tolist()
    rows = zip(trials.gear.tolist(), flows, observed, fit.fitted.tolist(), strict=True)
    return Efficiency(
        model=model_name(model.terms),
        pooled=float(trials.recaptured.sum() / trials.exposed.sum()),
        dispersion=fit.dispersion,
        deviance=fit.deviance,
        df_residual=fit.df_residual,
        coefficients=model.coefficients(),
        deviance_table=deviance_table(model),
        by_qaicc=candidates[0].model,
        by_stepwise=model_name([term for term in TERMS if term in stepped]),
        models=candidates,
        trials=[
            FittedTrial(trial.date, trial.released, trial.recaptured, *row)
            for trial, row in zip(trials.records, rows, strict=True)
        ],
    )
