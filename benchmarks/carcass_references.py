"""Six real carcass surveys and the dipper data, against mra, escapeMR and an independent fit."""

import csv
import json

import numpy as np

from benchmarks.common import real_data
from weirwatch.console import print_table
from weirwatch.tables import TableFile
from weirwatch_server.estimate.carcass import CarcassSettings, Survey, estimate_carcasses
from weirwatch_server.estimate.carcass.cjs import Cjs
from weirwatch_server.estimate.carcass.models import Model
from weirwatch_server.imports.carcass import read_carcasses

SURVEYS = (
    *("american_2021", "american_2023", "american_2025"),
    *("butte_2022", "feather_2020", "sacramento_fall_2021"),
)
DIPPER_MODELS = {
    "p(c)_phi(c)": Model(),
    "p(c)_phi(t)": Model((), ("time",)),
    "p(t)_phi(c)": Model(("time",), ()),
    "p(t)_phi(t)": Model(("time",), ("time",)),
    "p(c)_phi(male)": Model((), ("sex",)),
    "p(c)_phi(flood intervals 2,3)": Model((), ("flood",)),
}


def survey_paths(folder):
    patterns = {"histories": ("*CH.csv", "CapHis*"), "chops": ("*Chop*",), "covariates": ("*Cov*",)}
    return {
        name: next(path for pattern in own for path in folder.glob(pattern))
        for name, own in patterns.items()
    }


def read(folder, **more):
    paths = survey_paths(folder) | {name: folder / file for name, file in more.items()}
    return read_carcasses({name: TableFile(path) for name, path in paths.items()})


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def differences(survey, references):
    """The worst gaps in log-likelihood and escapement over the constant and covariate models,
    their number, and the worst in log-likelihood over the time-varying ones."""
    fits = estimate_carcasses(survey, CarcassSettings(bootstrap=0, time_varying=True)).models
    ours = {fit.name: fit for fit in fits}
    plain, timed = [], [0.0]
    for name, blocks in references.items():
        for short, long in (
            ("(c)", "(constant)"),
            ("len", "length"),
            ("(t)", "(time)"),
            ("_", " "),
        ):
            name = name.replace(short, long)
        fit, theirs = ours[name], blocks["check_mle"]
        gap = fit.log_likelihood - theirs["loglik"]
        if "time" in name:
            timed.append(gap)
        else:
            plain.append((gap, fit.estimate / theirs["escapement"] - 1))
    return (*np.abs(plain).max(axis=0), len(plain), max(timed, key=abs))


def dipper_fits(folder):
    """Each model's name, its fit here, the birds present by year, and mra's result."""
    rows = np.loadtxt(folder / "dipper.csv", delimiter=",", skiprows=1, dtype=int)
    survey = Survey(
        rows[:, :7],
        np.zeros(7, dtype=int),
        covariates={"sex": ["M" if male else "F" for male in rows[:, 7]]},
        period_covariates={"flood": [0, 1, 1, 0, 0, 0, 0]},
    )
    references = json.loads((folder / "dipper_expected.json").read_text())
    for name, model in DIPPER_MODELS.items():
        fit = (cjs := Cjs(survey, model)).fit()
        yield model.name, fit, cjs.course(fit.coefficients[None]).present[:, 0], references[name]


def _surveys(root):
    fits, intervals = [], []
    for name in SURVEYS:
        survey, theirs = read(root / name), expected(root / name)
        likelihood, escapement, count, timed = differences(survey, theirs["models"])
        ours = estimate_carcasses(survey, CarcassSettings(model="constant", fixed_total=True))
        usual = estimate_carcasses(survey, CarcassSettings(model="constant"))
        c_hat = theirs["models"]["p(c)_phi(c)"]["mra"]["c_hat"]
        gaps = f"{likelihood:.0e}", f"{escapement:.5%}", f"{timed:+.0e}"
        fits.append([name, count, *gaps, f"{ours.c_hat:.4f} / {c_hat:.4f}"])
        check = theirs["bootstrap_constant_model_check"]
        pairs = [(one.low, one.high, one.se) for one in (usual, ours)]
        pairs.append((*check["ci90"], check["sd"]))
        shown = [f"{low:,.0f} to {high:,.0f} ({se:,.0f})" for low, high, se in pairs]
        intervals.append([name, f"{ours.estimate:,.1f}", *shown])
    header = ["survey", "models", "log L", "escapement", "log L, time", "c-hat / mra's"]
    print_table(header, fits, "Largest differences from the independent fit")
    header = ["survey", "estimate", "default", "fixed total", "independent"]
    print_table(header, intervals, "Constant model: 90% interval (standard error)")


def _by_period(root):
    rows = []
    for name in SURVEYS:
        result = estimate_carcasses(read(root / name), CarcassSettings())
        differ = f"{result.variation.probability:.0%}" if result.variation else ""
        others = result.models[0].estimate, result.other_estimates[0].estimate
        ours = f"{result.estimate:,.0f} ({result.low:,.0f} to {result.high:,.0f})"
        rows.append([name, differ, ours, *(f"{fish:,.0f}" for fish in others)])
    header = ["survey", "periods differ", "auto", "best of the nine", "Jolly-Seber"]
    print_table(header, rows, "With effects of periods")


def _butte(folder):
    survey = read(folder, intervals="demo_Intervals.csv")
    with (folder / "escapeMR_results.csv").open() as file:
        saved = {int(row["Model #"]): row for row in csv.DictReader(file)}
    rows = []
    for number, theirs in sorted(saved.items()):
        ours = estimate_carcasses(survey, CarcassSettings(model=str(number), bootstrap=0))
        scores = f"{ours.models[0].qaicc:.2f}", f"{float(theirs['QAICc']):.2f}"
        rows.append(
            [f"{number} {ours.model}", ours.rounded_up, theirs["Escapement Estimate"], *scores]
        )
    header = ["model", "weirwatch", "escapeMR", "QAICc", "escapeMR's"]
    print_table(header, rows, "Butte Creek 2022, with intervals 1, 1, 1, 2")
    likelihood, escapement, *_ = differences(survey, expected(folder)["models_intervals_1_1_1_2"])
    print(f"From the independent fit: log L {likelihood:.0e}, escapement {escapement:.5%}\n")


def main():
    root = real_data() / "carcass"
    _surveys(root)
    _by_period(root)
    _butte(root / "butte_2022")
    rows = [
        [name, f"{fit.log_likelihood:.6f}", f"{theirs['loglik']:.6f}"]
        for name, fit, _, theirs in dipper_fits(root)
    ]
    print_table(["model", "log L", "mra's"], rows, "Dipper")


if __name__ == "__main__":
    main()
