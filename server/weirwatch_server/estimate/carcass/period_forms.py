"""The ways in which capture and survival may differ from period to period, and their priors.

Every spread is a standard deviation on the logit scale. They were set on simulated surveys.
"""

from dataclasses import dataclass
from itertools import product
from typing import Final

import numpy as np

from weirwatch_server.estimate.carcass.checks import new_carcasses
from weirwatch_server.estimate.carcass.survey import Survey
from weirwatch_server.estimate.replicates import Floats

# The SD of a period's effect, its correlation with the next period's, and the prior probability.
_WANDERING: Final = (
    (1e-3, 0.0, 0.52),
    *((0.15, 0.0, 0.07), (0.35, 0.0, 0.10), (0.7, 0.0, 0.08), (1.3, 0.0, 0.03)),
    *((0.3, 0.85, 0.07), (0.7, 0.85, 0.08), (1.3, 0.85, 0.05)),
)
WIDE: Final = 3 * len(_WANDERING) + 3  # the form with an SD of 0.7 on both, and no correlation
_TOGETHER: Final = 3.0  # what upsets capture tends to upset survival too
_FLOOD_SD, _FLOOD_PRIOR = 1.6, 0.15
_SWAMPED_SD, _SWAMPED_PRIOR = 0.5, 0.12
_SLIGHT_SD: Final = 0.1  # of the other periods, in either of those


@dataclass(frozen=True)
class Form:
    """Square roots of the prior covariance of the periods' effects, from the second period on."""

    capture: Floats
    survival: Floats  # of the interval before each
    prior: float


def period_forms(survey: Survey) -> list[Form]:
    """No difference at all comes first. The priors need not sum to 1.

    The others are effects that wander, one period that is unlike the rest, as in a flood, and
    capture that follows the number of carcasses, as when crews are swamped.
    """
    count = survey.periods - 1
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    roots = [(sd * np.linalg.cholesky(alike**apart), prior) for sd, alike, prior in _WANDERING]
    forms = [
        Form(capture, survival, one * other * (1 if (i > 0) != (j > 0) else _TOGETHER))
        for (i, (capture, one)), (j, (survival, other)) in product(enumerate(roots), repeat=2)
    ]
    whole = sum(form.prior for form in forms)
    for flooded in np.eye(count, dtype=bool):
        root = np.diag(np.where(flooded, _FLOOD_SD, _SLIGHT_SD))
        forms.append(Form(root, root, whole * _FLOOD_PRIOR / count))
    # Smoothed, since a period's own count rises with its capture.
    load = np.convolve(new_carcasses(survey) * survey.every, [1, 1, 1], "same")[1:]
    load = (load - load.mean()) / (load.std() + 1e-9)
    slight = np.eye(count) * _SLIGHT_SD
    swamped = np.linalg.cholesky(_SWAMPED_SD**2 * np.outer(load, load) + slight**2)
    return [*forms, Form(swamped, slight, whole * _SWAMPED_PRIOR)]
