"""The forms of a transition. Each is a least-squares line on some scale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Final, Literal

import numpy as np
from scipy import special

from weirwatch_server.estimate.replicates import Floats

Form = Literal["constant", "linear", "through_origin", "saturating", "log_log", "ricker", "logit"]
COUNT_FORMS: Final[tuple[Form, ...]] = (
    "constant", "linear", "through_origin", "saturating", "log_log", "ricker",
)  # fmt: skip
SHARE_FORMS: Final[tuple[Form, ...]] = ("constant", "logit", "linear", "saturating")
_LOG_PREDICTOR: Final = ("saturating", "log_log")
# These take the predictor to be the parent stage, which is the first one named.
_PARENT_ONLY: Final = ("through_origin", "ricker")


@dataclass(frozen=True)
class Shape:
    form: Form
    uses: tuple[int, ...]  # columns of the predictors
    interaction: bool
    scale: Literal["plain", "log", "log_per_parent", "logit"]
    nudge: float  # keeps the logit of 0 or 1 finite

    def obstacle(self, x: Floats, y: Floats | None = None) -> str | None:
        """Why it cannot be used at these values."""
        if self.form in (*_LOG_PREDICTOR, "ricker") and (x[:, self.uses] <= 0).any():
            return "it takes the logarithm of a predictor that is not always above zero"
        if self.scale.startswith("log") and self.scale != "logit" and y is not None:
            return None if (y > 0).all() else "the response is not always above zero"
        return None

    def design(self, x: Floats) -> Floats:
        used = np.log(x[:, self.uses]) if self.form in _LOG_PREDICTOR else x[:, self.uses]
        if self.interaction:
            used = np.column_stack([used, used.prod(axis=1)])
        return used if self.form == "through_origin" else np.column_stack([np.ones(len(x)), used])

    def terms(self, names: Sequence[str]) -> list[str]:
        used = [f"ln({names[n]})" if self.form in _LOG_PREDICTOR else names[n] for n in self.uses]
        product = [" \N{MULTIPLICATION SIGN} ".join(used)] * self.interaction
        return ["intercept"] * (self.form != "through_origin") + used + product

    def left_side(self, response: str, names: Sequence[str]) -> str:
        return {
            "plain": response,
            "log": f"ln({response})",
            "log_per_parent": f"ln({response} / {names[0]})",
            "logit": f"logit({response})",
        }[self.scale]

    def forward(self, y: Floats, x: Floats) -> Floats:
        """The response on the scale of the line."""
        if self.scale == "plain":
            return y
        if self.scale == "logit":
            return np.log((y + self.nudge) / (1 - y + self.nudge))
        return np.log(y if self.scale == "log" else y / x[:, 0])

    def back(self, line: Floats, x: Floats) -> Floats:
        if self.scale == "plain":
            return line
        if self.scale == "logit":
            return np.asarray(special.expit(line) * (1 + 2 * self.nudge) - self.nudge)
        return np.asarray(np.exp(line.clip(max=300)) * (1 if self.scale == "log" else x[:, 0]))

    def log_jacobian(self, y: Floats) -> float:
        """Puts the likelihood on the scale of the response, so that all forms compare."""
        if self.scale == "plain":
            return 0.0
        slope = 1 / (y + self.nudge) + 1 / (1 - y + self.nudge) if self.scale == "logit" else 1 / y
        return float(np.log(slope).sum())


def shapes(forms: Sequence[Form], predictors: int, share: bool, nudge: float) -> Iterator[Shape]:
    """Each form on each set of predictors, and on a pair with their product too."""
    for form in forms:
        scale: Literal["plain", "log", "log_per_parent", "logit"] = "plain"
        if form == "logit" or (form == "constant" and share):
            scale = "logit"
        elif form in ("log_log", "ricker"):
            scale = "log" if form == "log_log" else "log_per_parent"
        if form == "constant" or form in _PARENT_ONLY:
            yield Shape(form, (0,) * (form != "constant"), False, scale, nudge)
            continue
        for size in range(1, predictors + 1):
            for uses in combinations(range(predictors), size):
                yield Shape(form, uses, False, scale, nudge)
                if size == 2 and form in ("linear", "logit"):
                    yield Shape(form, uses, True, scale, nudge)


@dataclass(frozen=True)
class Line:
    shape: Shape
    coefficients: Floats
    unscaled: Floats  # their covariance over the residual variance
    sigma: float
    df: int
    r_squared: float
    log_likelihood: float
    influence: Floats  # Cook's distance of each row

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The centre and spread of a new year's response, on the scale of the line."""
        design = self.shape.design(x)
        leverage = np.einsum("ia,ab,ib->i", design, self.unscaled, design)
        return design @ self.coefficients, self.sigma * np.sqrt(1 + leverage)


def fit_line(shape: Shape, x: Floats, y: Floats) -> Line | str:
    """The fit, or why there is none."""
    if obstacle := shape.obstacle(x, y):
        return obstacle
    design, response = shape.design(x), shape.forward(y, x)
    count, terms = design.shape
    if count <= terms:
        return "there are too few years"
    # Columns of fry and of shares differ by many powers of ten.
    lengths = np.linalg.norm(design, axis=0).clip(1e-300)
    if np.linalg.matrix_rank(design / lengths, tol=1e-9) < terms:
        return "a predictor does not vary, or repeats another"
    inverse = np.linalg.pinv(design / lengths) / lengths[:, None]
    coefficients = inverse @ response
    residuals = response - design @ coefficients
    # A perfect fit would have an infinite likelihood.
    squares = max(float(residuals @ residuals), 1e-24 * float(response @ response), 1e-300)
    about = response - (0 if shape.form == "through_origin" else response.mean())
    variance = squares / (count - terms)
    leverage = np.einsum("ia,ai->i", design, inverse).clip(max=1 - 1e-9)
    return Line(
        shape=shape,
        coefficients=coefficients,
        unscaled=inverse @ inverse.T,
        sigma=math.sqrt(variance),
        df=count - terms,
        r_squared=max(0.0, 1 - squares / max(float(about @ about), squares)),
        log_likelihood=shape.log_jacobian(y)
        - count / 2 * (math.log(2 * math.pi * squares / count) + 1),
        influence=residuals**2 * leverage / (terms * variance * (1 - leverage) ** 2),
    )
