"""One quasi-binomial model of trap efficiency: its fit, its predictions and their error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from weirwatch_server.estimate import glm
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.trap.covariates import Trials, Values
from weirwatch_server.estimate.trap.result import Coefficient, DevianceRow

_LABELS = {"flow": "log(flow)"}
ALPHA = 0.05
_VARIANCES = np.linspace(0, 1.25, 126) ** 2


def model_name(terms: Sequence[str]) -> str:
    """Terms as `flow+length`, or `constant` for none."""
    return "+".join(terms) or "constant"


def _design(terms: Sequence[str], values: Values, years: Sequence[float], rows: int) -> Floats:
    columns = [np.ones(rows)]
    for term in terms:
        if term == "year":
            columns += [(values[term] == year).astype(float) for year in years]
        else:
            columns.append(np.log(values[term]) if term == "flow" else values[term])
    return np.column_stack(columns)


@dataclass(frozen=True)
class Model:
    terms: tuple[str, ...]
    years: list[float]  # those with a coefficient: all but the base
    trials: Trials
    fit: glm.Fit

    @property
    def k(self) -> int:
        return len(self.trials.records) - self.fit.df_residual

    @property
    def covariance(self) -> Floats:
        return self.fit.covariance * self.fit.dispersion

    def design(self, values: Values, rows: int) -> Floats:
        return _design(self.terms, values, self.years, rows)

    def coefficients(self) -> list[Coefficient]:
        names = ["intercept"]
        for term in self.terms:
            years = [f"year {year:.0f}" for year in self.years]
            names += years if term == "year" else [_LABELS.get(term, term)]
        errors = np.sqrt(np.maximum(np.diag(self.covariance), 0))
        rows = zip(names, self.fit.coefficients.tolist(), errors.tolist(), strict=True)
        return [Coefficient(*row) for row in rows]

    @property
    def _binomial_variance(self) -> Floats:
        return self.trials.exposed * self.fit.fitted * (1 - self.fit.fitted)

    @property
    def _residuals(self) -> Floats:
        return self.trials.recaptured - self.trials.exposed * self.fit.fitted

    def _variance_at(self, pearson: Floats) -> Floats:
        """The nightly variance of the logit that would bring Pearson's statistic to each value."""
        binomial = self._binomial_variance
        curve = np.sum(self._residuals**2 / (binomial + _VARIANCES[:, None] * binomial**2), axis=1)
        return np.asarray(np.interp(-pearson, -curve, _VARIANCES))

    def nightly_variance(self) -> float:
        """Of the logit of efficiency, from night to night: what explains the overdispersion."""
        df = self.fit.df_residual
        return float(self._variance_at(np.array([df]))[0]) if df else 0.0

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Coefficients by replicates.

        One dispersion for all trials would credit a big release with more than one night can
        tell. So the error is the binomial's plus that of the nights, whose variance is drawn too.
        """
        pull = self.design(self.trials.values, len(self.trials.records)) @ self.fit.covariance

        def error(spread: Floats) -> Floats:
            root = np.linalg.qr(pull * spread[:, None]).R.T
            return np.asarray(root @ rng.standard_normal((root.shape[1], size)))

        df, binomial = self.fit.df_residual, self._binomial_variance
        nightly = self._variance_at(rng.chisquare(df, size)) if df else np.zeros(size)
        errors = error(np.sqrt(binomial)) + np.sqrt(nightly) * error(binomial)
        return np.asarray(self.fit.coefficients[:, None] + errors)

    def year_error(self, year: float | None) -> float:
        """The mean square of one year's logit about a model with no year, where years differ."""
        years, index = np.unique(self.trials.values["year"], return_inverse=True)
        if "year" in self.terms or len(years) < 2:
            return 0.0
        with_year = fit_model((*self.terms, "year"), self.trials)
        if added_term(self, with_year, with_year.fit.dispersion)[1] > ALPHA:
            return 0.0
        binomial = self._binomial_variance
        weight = np.bincount(index, binomial)
        apart = np.bincount(index, self._residuals) / weight
        noise = (
            np.bincount(index, binomial + with_year.nightly_variance() * binomial**2) / weight**2
        )
        spread = weight.sum() - weight @ weight / weight.sum()
        between = max(0.0, float(weight @ (apart**2 - noise) / spread))
        if year not in years:
            return between
        own = np.flatnonzero(years == year)[0]  # its own trials say how far off it is
        trust = between / (between + noise[own])
        return float((trust * apart[own]) ** 2 + trust * noise[own])


def fit_model(terms: Sequence[str], trials: Trials, *, like_r: bool = False) -> Model:
    """On the trials that have every one of the terms."""
    trials = trials.having(terms)
    years, recaptured = trials.values["year"], trials.recaptured
    base = years[recaptured > 0].min(initial=years.max())
    others = [float(year) for year in np.unique(years) if year != base]
    design = _design(terms, trials.values, others, len(years))
    fit = glm.fit(design, recaptured, trials.exposed, like_r=like_r)
    return Model(tuple(terms), others, trials, fit)


def added_term(smaller: Model, larger: Model, dispersion: float) -> tuple[float, float]:
    """F and its p-value."""
    df, left = larger.k - smaller.k, larger.fit.df_residual
    if df <= 0 or left <= 0 or dispersion <= 0:
        return 0.0, 1.0
    f = max(0.0, smaller.fit.deviance - larger.fit.deviance) / df / dispersion
    return f, float(special.fdtrc(df, left, f))


def deviance_table(model: Model) -> list[DevianceRow]:
    """Terms in order, each tested against the whole model's dispersion, as R's anova does."""
    last = fit_model((), model.trials)
    rows = [
        DevianceRow("intercept", None, None, last.fit.df_residual, last.fit.deviance, None, None)
    ]
    for count, term in enumerate(model.terms, start=1):
        this = fit_model(model.terms[:count], model.trials)
        df, explained = this.k - last.k, last.fit.deviance - this.fit.deviance
        f = added_term(last, this, model.fit.dispersion)[0]
        p = float(special.fdtrc(df, model.fit.df_residual, f))
        left = (this.fit.df_residual, this.fit.deviance)
        rows.append(DevianceRow(_LABELS.get(term, term), df, explained, *left, f, p))
        last = this
    return rows
