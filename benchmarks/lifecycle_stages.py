"""Bias and coverage of life-stage fits on simulated years. Argument: runs for each case.

Each run fits every form to 20 years, and predicts a 21st from them all.
"""

import sys
from collections import defaultdict

import numpy as np
from scipy import special

from benchmarks.lifecycle_scores import HEADER, score
from weirwatch_server.estimate.lifestage import Years, estimate_lifestage

YEARS = 20
# The true form: its slope, and the response from adults (or flow) and a standard normal error.
CASES = {
    "linear": (0.3, lambda x, error: 150 + 0.3 * x + 35 * error),
    "saturating": (300, lambda x, error: -1200 + 300 * np.log(x) + 60 * error),
    "log_log": (0.8, lambda x, error: x**0.8 * np.exp(0.4 * error)),
    "logit": (0.001, lambda x, error: special.expit(-2 + 0.001 * x + 0.5 * error)),
}


def main(runs: int) -> None:
    print(HEADER)
    reach = special.stdtrit(YEARS - 2, 0.95)
    for number, (form, (slope, respond)) in enumerate(CASES.items()):
        found = defaultdict(list)
        for run in range(runs):
            rng = np.random.default_rng([number, run])
            x = rng.uniform(150, 3_000, YEARS + 1)
            y = respond(x, rng.standard_normal(YEARS + 1))
            labels = list(map(str, range(YEARS)))
            years = Years("y", ["x"], labels, y[:-1], x[:-1, None], share=form == "logit")
            result = estimate_lifestage(years, at=[[x[-1]]])
            model, (new,) = next(m for m in result.models if m.form == form), result.predictions
            fitted, half = model.coefficients[1], reach * model.se[1]
            found["slope"].append((slope, fitted, fitted - half, fitted + half))
            found["new year"].append((y[-1], new.estimate, new.low, new.high))
            found["median"].append(new.estimate / respond(x[-1], 0) - 1)
        score(form, "slope", found["slope"])
        score(form, "a new year", found["new year"], found["median"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
