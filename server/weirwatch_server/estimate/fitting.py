"""Maximum likelihood on a logit scale, with the checks that say whether to believe the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from weirwatch_server.estimate.histories import Indices
from weirwatch_server.estimate.replicates import Floats

# Coefficients -> the log-likelihood and its gradient.
Likelihood = Callable[[Floats], tuple[float, Floats]]
# Coefficients of some data sets, one a row, and which sets these are -> the same for each.
Likelihoods = Callable[[Floats, Indices], tuple[Floats, Floats]]

LIMIT = 30.0
BOUNDARY = 10.0  # a probability within 0.00005 of 0 or 1
FLAT = 1e-3  # curvature below which the standard error is over 30 logits


@dataclass(frozen=True)
class Fit:
    """`covariance` leaves out the `flat` directions, along which the data decide nothing.

    A coefficient that takes part in one is `on_boundary` if it has run off towards a probability
    of 0 or 1. Otherwise it is `unidentified`: it has no data, or is confounded with another.
    """

    coefficients: Floats
    log_likelihood: float
    converged: bool
    covariance: Floats
    flat: Floats  # unit vectors, one a row
    on_boundary: NDArray[np.bool_]
    unidentified: NDArray[np.bool_]

    @property
    def standard_errors(self) -> Floats:
        errors = np.sqrt(np.diag(self.covariance))
        return np.where(self.on_boundary | self.unidentified, np.nan, errors)


def slopes(function: Callable[[Floats], Floats | float], at: Floats) -> Floats:
    """Derivatives by central differences, with a row for each coefficient."""
    step = 1e-5
    rises = [function(at + move) - function(at - move) for move in step * np.eye(len(at))]
    return np.asarray(np.array(rises) / (2 * step), dtype=np.float64)


def maximise(likelihood: Likelihood, starts: Sequence[Floats]) -> Fit:
    """The best fit from any of the starts. Covariates should have a spread of about 1."""

    def loss(at: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood(at)
        return -value, -gradient

    best = None
    for start in starts:
        found = optimize.minimize(
            loss,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-LIMIT, LIMIT)] * len(start),
            options={"ftol": 1e-15, "gtol": 1e-8, "maxiter": 2_000, "maxcor": 30},
        )
        if best is None or found.fun < best.fun - 1e-7:
            best = found
    assert best is not None
    return _examine(likelihood, best.x)


def _examine(likelihood: Likelihood, at: Floats) -> Fit:
    """Judges by the surface itself, since an optimiser can stop short and report success."""
    value, gradient = likelihood(at)
    hessian = slopes(lambda near: likelihood(near)[1], at)
    finite = bool(np.isfinite(value) and np.isfinite(hessian).all())
    curvature, axes = np.linalg.eigh(-(hessian + hessian.T) / 2 if finite else 0 * np.eye(len(at)))
    firm = curvature > FLAT
    covariance = (axes[:, firm] / curvature[firm]) @ axes[:, firm].T
    still_to_gain = gradient @ covariance @ gradient / 2
    flat = axes[:, ~firm].T
    loose = (flat**2).sum(axis=0) > 0.01
    far = np.abs(at) > BOUNDARY
    return Fit(
        coefficients=at,
        log_likelihood=float(value),
        converged=finite and bool(still_to_gain < 1e-5 and curvature.min() > -10 * FLAT),
        covariance=covariance,
        flat=flat,
        on_boundary=far,
        unidentified=loose & ~far,
    )


def refit(likelihoods: Likelihoods, fit: Fit, count: int) -> Floats:
    """Coefficients for `count` resamples of the data of `fit`; NaN where one does not converge.

    Each starts from the fit's own optimum and curvature.
    """
    # From far out on a boundary there is no slope by which to come back.
    start = fit.coefficients / max(1.0, float(np.abs(fit.coefficients).max()) / 5)
    inverse = fit.covariance + fit.flat.T @ fit.flat
    return climb(likelihoods, np.tile(start, (count, 1)), np.tile(inverse, (count, 1, 1)))


def climb(likelihoods: Likelihoods, starts: Floats, inverses: Floats) -> Floats:
    """Maximises many likelihoods at once by BFGS; NaN where one does not converge.

    It takes a few array operations a step where a call of SciPy for each would take thousands.

    Args:
        likelihoods: Of the data sets.
        starts: A row of coefficients for each.
        inverses: A first guess at the inverse of each one's curvature.
    """
    at, inverse, count = starts.copy(), inverses.copy(), len(starts)
    active = np.arange(count)
    value, gradient = likelihoods(at, active)
    reach = np.ones(count)
    for _ in range(400):
        step = np.einsum("rab,rb->ra", inverse[active], gradient[active])
        gain = (step * gradient[active]).sum(axis=1)
        going = (gain > 1e-8) & (reach[active] > 1e-8)
        active, step = active[going], step[going]
        if not len(active):
            break
        stride = 2 + np.abs(at[active]).max(axis=1) / 4
        step *= (reach[active] / np.maximum(1, np.abs(step).max(axis=1) / stride))[:, None]
        new_value, new_gradient = likelihoods(at[active] + step, active)
        better = new_value >= value[active]
        moved = active[better]
        stalled = better & (new_value - value[active] < 1e-9)  # as on the way out to a boundary
        turn = gradient[moved] - new_gradient[better]
        inverse[moved] = _bfgs_update(inverse[moved], step[better], turn)
        at[moved] += step[better]
        value[moved], gradient[moved] = new_value[better], new_gradient[better]
        reach[active] = np.where(better, ~stalled, reach[active] / 4)
    at[active] = np.nan
    at[~np.isfinite(value)] = np.nan
    return at


def _bfgs_update(inverse: Floats, step: Floats, turn: Floats) -> Floats:
    bend = (step * turn).sum(axis=1)
    concave = bend > 1e-14
    scale = (concave / np.where(concave, bend, 1.0))[:, None, None]
    left = np.eye(step.shape[1]) - scale * step[:, :, None] * turn[:, None, :]
    updated = left @ inverse @ left.transpose(0, 2, 1) + scale * step[:, :, None] * step[:, None, :]
    # Where the surface is convex there is no curvature to learn: stride out.
    return np.where(concave[:, None, None], updated, 2 * inverse)
