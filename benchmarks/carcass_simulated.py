"""Repeats the simulation in Table 1 of chapter 3 of Bergman et al. (2012), and adds coverage."""

import argparse
from collections import defaultdict

import numpy as np

from weirwatch.console import print_table, progress
from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.carcass import CarcassSettings, estimate_carcasses
from weirwatch_server.simulate.carcasses import bell, simulate_survey

WEEKS = 11
# By fish and capture: per cent bias and CV of Jolly-Seber, then of Cormack-Jolly-Seber.
PUBLISHED = {
    (5000, 0.4): ((-1.44, 0.03), (0.04, 0.03)),
    (5000, 0.3): ((-1.08, 0.04), (0.54, 0.04)),
    (500, 0.4): ((-0.40, 0.12), (1.14, 0.09)),
    (500, 0.3): ((1.40, 0.18), (1.16, 0.13)),
    (250, 0.4): ((2.98, 0.21), (2.73, 0.14)),
    (250, 0.3): ((4.18, 0.39), (3.03, 0.27)),
}


def simulate(fish, capture, seasons, replicates, advance):
    rng, found = np.random.default_rng([fish, round(10 * capture)]), defaultdict(list)
    for seed in range(seasons):
        survey = simulate_survey(rng.multinomial(fish, bell(WEEKS)).tolist(), rng, capture=capture)
        advance(1)
        try:
            constant = estimate_carcasses(
                survey, CarcassSettings(model="constant", bootstrap=replicates, seed=seed)
            )
            fixed = estimate_carcasses(
                survey,
                CarcassSettings(
                    model="constant", bootstrap=replicates, seed=seed, fixed_total=True
                ),
            )
            timed = estimate_carcasses(
                survey, CarcassSettings(capture="time", survival="time", bootstrap=0)
            )
        except NotEstimableError:
            continue
        for other in constant.other_estimates:
            found[other.method].append(other.estimate)
        found["constant"].append(constant.estimate)
        found["covered"].append(constant.low <= fish <= constant.high)
        found["fixed"].append(fixed.low <= fish <= fixed.high)
        found["time"].append(timed.estimate)
        found["fell back"].append(timed.method == "jolly-seber")
    return found


def bias_and_cv(estimates, fish):
    return f"{np.mean(estimates) / fish - 1:+.2%} ({np.std(estimates) / np.mean(estimates):.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=1000)
    parser.add_argument("--replicates", type=int, default=199)
    given = parser.parse_args()
    beside, further = [], []
    with progress("Simulating", given.seasons * len(PUBLISHED)) as advance:
        for (fish, capture), published in PUBLISHED.items():
            found = simulate(fish, capture, given.seasons, given.replicates, advance)
            ours = {
                name: bias_and_cv(found[name], fish) for name in ("Jolly-Seber", "constant", "time")
            }
            js, cjs = (f"{bias:+.2f}% ({cv:.2f})" for bias, cv in published)
            case = f"{fish}, {capture}"
            beside.append([case, ours["Jolly-Seber"], js, ours["constant"], ours["time"], cjs])
            shares = [f"{np.mean(found[name]):.1%}" for name in ("covered", "fixed", "fell back")]
            old = [
                bias_and_cv(found[name], fish) for name in ("pooled Petersen", "modified Schaefer")
            ]
            further.append([case, given.seasons - len(found["constant"]), *shares, *old])
    header = ["fish, p", "Jolly-Seber", "published", "CJS constant", "CJS time", "published"]
    print_table(header, beside, "Bias (CV) on simulated surveys")
    header = [
        "fish, p",
        "refused",
        "90% covers",
        "fixed total",
        "fell back",
        "Petersen",
        "Schaefer",
    ]
    print_table(header, further)


if __name__ == "__main__":
    main()
