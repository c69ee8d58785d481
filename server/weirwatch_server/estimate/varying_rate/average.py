"""Bayesian model averaging of a rate (Hoeting et al. 1999), over the forms that its terms allow."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from weirwatch_server.estimate import glm
from weirwatch_server.estimate.replicates import Floats, Ints, generator
from weirwatch_server.estimate.varying_rate.laplace import (
    Modes,
    Rows,
    covariances,
    dispersion,
    fit_modes,
)
from weirwatch_server.estimate.varying_rate.terms import Term

MAX_ROWS: Final = 48  # more trials than this are grouped with their like
ROUNDS, MODELS_PER_ROUND = 3, 160
_MAX_CLUSTERED: Final = 1000
_INTERCEPT_VARIANCE: Final = 100.0


@dataclass(frozen=True)
class Scatter:
    """How far single trials may stray from the model, and the prior probability of each value.

    The values are SDs of the logit, or for a ratio of counts its dispersions.
    """

    values: Floats
    prior: Floats


@dataclass(frozen=True)
class Draws:
    """Replicates from the posterior."""

    coefficients: Floats  # coefficients by replicates
    scatter: Floats


@dataclass(frozen=True)
class AveragedRate:
    """The models that the trials leave standing. Arrays are by model first."""

    rows: Rows
    terms: Sequence[Term]
    design: Floats  # of the days
    forms: Ints  # by term
    variances: Floats
    scatter: Floats
    coefficients: Floats
    noise: Floats
    weights: Floats
    odds_factor: float  # takes the half fish that keeps a perfect record finite back out

    def design_with(self, term: str, value: float) -> Floats:
        """The days' design, with the first column of a term set to a value."""
        before = self.terms[: [one.name for one in self.terms].index(term)]
        design = self.design.copy()
        design[:, 1 + sum(one.columns.shape[1] for one in before)] = value
        return design

    def rate(self, design: Floats) -> Floats:
        """For each row of a design, the mean of the models' rates."""
        odds = np.exp((self.rows.centre + design @ self.coefficients.T).clip(-30, 30))
        odds *= self.odds_factor
        rates = odds / (1 + odds * (self.rows.family == "binomial"))
        return np.asarray(rates @ self._earned_weights())

    def _earned_weights(self) -> Floats:
        """A prior that leans one way moves the estimate only where the trials lean that way too."""
        weights = self.weights
        for term, form in zip(self.terms, self.forms.T, strict=True):
            leans = np.asarray(term.means.any(axis=1))
            gained = self.weights @ leans[form] - term.prior @ leans
            weights = weights * np.where(leans[form], np.clip(gained / 0.15 - 0.5, 1e-12, 1), 1)
        return np.asarray(weights / weights.sum())

    def replicates(self, design: Floats, draws: Draws) -> Floats:
        """Rates, as rows of the design by replicates."""
        return glm.inverse_link(self.rows.centre + design @ draws.coefficients, self.rows.family)

    def draw(self, size: int, rng: np.random.Generator) -> Draws:
        """Each replicate draws a model, and then its coefficients by Matheron's rule."""
        counts = rng.multinomial(size, self.weights)
        used, design = np.flatnonzero(counts), self.rows.design
        variances, noise = self.variances[used], self.noise[used]
        inverse = np.linalg.inv(covariances(self.rows, variances, noise))
        model = np.repeat(np.arange(len(used)), counts[used])
        errors = np.sqrt(variances[model]) * rng.standard_normal((size, design.shape[1]))
        seen = errors @ design.T + np.sqrt(noise[model]) * rng.standard_normal((size, len(design)))
        parts = np.split(seen, counts[used].cumsum()[:-1])
        dual = np.vstack([part @ own for part, own in zip(parts, inverse, strict=True)])
        errors -= variances[model] * (dual @ design)
        # The true posterior is skewed. Shifting the normal one keeps the trials' mean rate.
        leverage = (1 - noise * np.diagonal(inverse, axis1=1, axis2=2)).sum(axis=1)
        pooled = glm.inverse_link(np.array(self.rows.centre))
        lean = pooled - 0.5 if self.rows.family == "binomial" else -0.5
        errors[:, 0] += (lean * leverage / (1 / noise).sum(axis=1))[model]
        order = rng.permutation(size)
        chosen = used[model[order]]
        return Draws((self.coefficients[chosen] + errors[order]).T, self.scatter[chosen])

    @property
    def dispersion(self) -> float:
        """The variance of a trial's count, over that of a binomial or Poisson count."""
        rate = glm.inverse_link(self.rows.centre + self.coefficients @ self.rows.design.T)
        each = dispersion(self.rows, rate, self.scatter[:, None])
        return float(self.weights @ each.mean(axis=1))

    def support(self) -> dict[str, float]:
        """For each term that may be absent, the probability that the rate changes with it."""
        return {
            term.name: float(self.weights @ np.array(list(map(bool, term.labels)))[forms])
            for term, forms in zip(self.terms, self.forms.T, strict=True)
            if not all(term.labels)
        }

    def bayes_factor(self) -> float:
        """How many times better the trials are foretold by some change than by none.

        Every term's first form has to be that of no change.
        """
        before = float(np.prod([term.prior[0] for term in self.terms]))
        after = float(self.weights @ ~self.forms.any(axis=1))
        return (1 - after) / max(after, 1e-12) * before / (1 - before)

    def models(self) -> list[tuple[list[str], float]]:
        """What the models change with, and their probabilities, the likeliest first."""
        found: dict[tuple[str, ...], float] = defaultdict(float)
        for forms, weight in zip(self.forms.tolist(), self.weights.tolist(), strict=True):
            labels = (term.labels[form] for term, form in zip(self.terms, forms, strict=True))
            found[tuple(filter(None, labels))] += weight
        return [(list(names), found[names]) for names in sorted(found, key=lambda n: -found[n])]


def _groups(design: Floats) -> Ints:
    """Ward's clusters of the trials. Very many are first gathered with their neighbours."""
    count = len(design)
    if count <= MAX_ROWS:
        return np.arange(count)
    from scipy.cluster import hierarchy  # slow to import, and seldom needed

    distinct, member = np.unique(design, axis=0, return_inverse=True)
    if len(distinct) <= MAX_ROWS:
        # Like trials stay apart as far as there is room, since they show the scatter.
        return np.asarray(member * count + np.arange(count) % (MAX_ROWS // len(distinct)))
    stride = -(-len(distinct) // _MAX_CLUSTERED)
    tree = hierarchy.linkage(distinct[::stride], "ward")
    return np.asarray(hierarchy.fcluster(tree, MAX_ROWS, "maxclust")[member // stride], np.int64)


def _rows(design: Floats, hits: Floats, size: Floats, group: Ints, family: glm.Family) -> Rows:
    group = np.unique(group, return_inverse=True)[1]
    total = np.bincount(group, size).astype(float)
    sums = np.zeros((len(total), design.shape[1]))
    np.add.at(sums, group, design * size[:, None])
    # Jeffreys' half a hit and half a miss, shared among the rows.
    fish = size.sum()
    share = (np.bincount(group, hits) / total * fish + 0.5) / (fish + (family == "binomial"))
    company = (np.bincount(group, size**2) / total - 1).clip(0)
    return Rows(sums / total[:, None], share, total, company, family)


def _variances(terms: Sequence[Term], forms: Ints) -> Floats:
    parts = [term.variances[forms[:, at]] for at, term in enumerate(terms)]
    return np.column_stack([np.full(len(forms), _INTERCEPT_VARIANCE), *parts])


def _means(terms: Sequence[Term], forms: Ints) -> Floats:
    parts = [term.means[forms[:, at]] for at, term in enumerate(terms)]
    return np.column_stack([np.zeros(len(forms)), *parts])


def _probability(each: Sequence[Floats], forms: Ints) -> Floats:
    """Of each model, where `each` has the probabilities of every term's forms."""
    return np.asarray(np.prod([q[form] for q, form in zip(each, forms.T, strict=True)], axis=0))


def _sample(rows: Rows, terms: Sequence[Term], scatter: Scatter) -> tuple[Ints, Modes, Floats]:
    """Distinct models, their fits and their weights. The last column of a model is its scatter.

    There are too many to fit all, so each round samples where the last found the weight to lie. A
    model stands for those not drawn by its inclusion probability (Horvitz and Thompson 1952). The
    generator is fixed, so the user's seed does not move the estimate.
    """
    rng, priors = generator(0, "models"), [*(term.prior for term in terms), scatter.prior]
    broad = [prior**0.7 / np.sum(prior**0.7) for prior in priors]
    proposals, forms, fits = [broad], np.zeros((0, len(priors)), np.int64), list[Modes]()
    for _ in range(ROUNDS):
        picks = [rng.choice(len(q), MODELS_PER_ROUND, p=q) for q in proposals[-1]]
        offered = np.vstack([forms, np.column_stack(picks)])
        first = np.unique(offered, axis=0, return_index=True)[1]
        if len(new := offered[first[first >= len(forms)]]):
            forms, spread = np.vstack([forms, new]), scatter.values[new[:, -1]]
            fits.append(fit_modes(rows, _means(terms, new), _variances(terms, new), spread))
        evidence = np.concatenate([fit.log_evidence for fit in fits])
        log_missed = np.sum([np.log1p(-_probability(q, forms)) for q in proposals], axis=0)
        included = -np.expm1(MODELS_PER_ROUND * log_missed)
        weights = np.exp(evidence - evidence.max()) * _probability(priors, forms) / included
        weights /= weights.sum()
        proposals.append(
            [
                0.75 * np.bincount(form, weights, len(q)) + 0.25 * q
                for q, form in zip(broad, forms.T, strict=True)
            ]
        )
    coefficients = np.vstack([fit.coefficients for fit in fits])
    return forms, Modes(coefficients, np.vstack([fit.noise for fit in fits]), evidence), weights


def average_rate(
    hits: Floats,
    size: Floats,
    terms: Sequence[Term],
    scatter: Scatter,
    family: glm.Family = "binomial",
    scale: float = 1.0,
) -> AveragedRate:
    """Weighs every form of a rate by how well it foretells the trials.

    Args:
        hits: Fish found in each trial.
        size: Fish that there were to find, above 0.
        terms: What the rate may change with; at least one.
        scatter: How far single trials may stray.
        family: "binomial", or "poisson" where hits may exceed the size.
        scale: Multiplies every spread of the terms' priors.

    Returns:
        The averaged rate. With few trials it is near their pooled rate, and its draws are wide.
    """
    count = len(size)
    terms = [replace(t, means=t.means * scale, variances=t.variances * scale**2) for t in terms]
    design = np.column_stack([np.ones(len(terms[0].columns)), *(term.columns for term in terms)])
    usual = np.sqrt(np.concatenate([term.prior @ term.variances for term in terms]))
    order = np.lexsort((hits, size, *design[:count].T))  # so that the order given moves nothing
    tried = design[order]
    rows = _rows(tried, hits[order], size[order], _groups(tried[:, 1:] * usual), family)
    forms, modes, weights = _sample(rows, terms, scatter)
    kept = weights > 1e-5
    forms = forms[kept]
    found, missed = hits.sum(), max(size.sum() - hits.sum(), 1e-12)
    factor = found / (found + 0.5) * ((missed + 0.5) / missed if family == "binomial" else 1)
    return AveragedRate(
        rows=rows,
        terms=terms,
        design=design[count:],
        forms=forms[:, :-1],
        variances=_variances(terms, forms),
        scatter=scatter.values[forms[:, -1]],
        coefficients=modes.coefficients[kept],
        noise=modes.noise[kept],
        weights=weights[kept] / weights[kept].sum(),
        odds_factor=float(factor),
    )
