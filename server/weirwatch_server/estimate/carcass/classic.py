"""Estimators with a closed form: Jolly-Seber, and the two that older series were made with."""

import numpy as np

from weirwatch_server.estimate.carcass.rows import pooled_rows, resample
from weirwatch_server.estimate.carcass.superpopulation import Course
from weirwatch_server.estimate.carcass.survey import CHOPPED, Survey
from weirwatch_server.estimate.histories import first_and_last
from weirwatch_server.estimate.replicates import Floats


class JollySeber:
    """Bergman et al., eq. 1-4. It cannot fail to converge."""

    batch = 250

    def __init__(self, survey: Survey, *, tags_checked: bool = False) -> None:
        rows = pooled_rows(survey)
        self.weights = rows.weights
        first, last = (ends[:, None] for ends in first_and_last(rows.histories))
        period, seen = np.arange(survey.periods), rows.histories > 0
        new = (period == first) * (survey.every if tags_checked else 1.0)
        marked, later = seen & (period > first), period < last
        chopped = rows.histories == CHOPPED
        released = seen & (later | ~chopped)
        missed = ~seen & (period > first) & later
        self._cells = np.stack([new + marked, marked, released, seen & later, missed, chopped])

    def course(self, weights: Floats | None = None) -> Course:
        weights = self.weights[None] if weights is None else weights
        n, m, released, r, z, chopped = (weights @ self._cells).transpose(0, 2, 1)
        marked = m + (released + 1) * z / (r + 1)
        plain = np.where(r > 0, m + released * z / np.maximum(r, 1), marked)
        at_large = (plain + released - m)[:-1]
        # With no marks out, or none seen again, an interval takes the survival of the rest.
        known = (at_large > 0) & (marked[1:] > 0)
        known[-1] = False
        out = (at_large * known).sum(axis=0)
        usual = (marked[1:] * known).sum(axis=0) / np.where(out > 0, out, np.nan)
        survival = np.where(known, marked[1:] / np.where(known, at_large, 1), usual)
        present = np.maximum(marked * (n + 1) / (m + 1), n)[1:]
        capture = n[1:] / np.where(present > 0, present, np.nan)
        return Course(present, capture, survival, chopped[1:])

    def bootstrap(self, count: int, rng: np.random.Generator) -> Floats:
        return self.course(resample(self.weights, count, rng)).recruits


def _recoveries(survey: Survey) -> tuple[Floats, Floats, Floats]:
    """Carcasses tagged by period, examined by period, and first recoveries by both periods."""
    histories = survey.histories[survey.ever_seen].copy()
    rows = np.arange(len(histories))
    first, last = first_and_last(histories)
    was_tagged = (histories[rows, first] != CHOPPED) | (last > first)
    histories[rows, first] = 0
    again = last > first
    recovered = np.zeros((survey.periods, survey.periods))
    np.add.at(recovered, (first[again], first_and_last(histories[again])[0]), 1)
    tagged = np.bincount(first[was_tagged], minlength=survey.periods).astype(float)
    examined = np.bincount(first, minlength=survey.periods) + survey.chops + recovered.sum(axis=0)
    return tagged, examined, recovered


def pooled_petersen(survey: Survey) -> float:
    """Chapman's form. Tags of the last period had no chance of recovery, and are left out."""
    tagged, examined, recovered = _recoveries(survey)
    return float((tagged[:-1].sum() + 1) * (examined[1:].sum() + 1) / (recovered.sum() + 1) - 1)


def modified_schaefer(survey: Survey) -> float:
    """Schaefer's sum, less the carcasses tagged after the first period, which it counts twice."""
    tagged, examined, recovered = _recoveries(survey)
    of_release, of_recovery = recovered.sum(axis=1), recovered.sum(axis=0)
    tags_each = tagged / np.maximum(of_release, 1)
    examined_each = examined / np.maximum(of_recovery, 1)
    return float(tags_each @ recovered @ examined_each - tagged[of_release > 0][1:].sum())
