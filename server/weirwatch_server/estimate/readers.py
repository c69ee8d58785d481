"""How well readers agree with themselves and with each other (Bergman et al. 2012, eq. 37-38)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean, stdev
from typing import Final

import pandas as pd

from weirwatch.errors import NotEstimableError

CV_LIMIT: Final = 0.10


@dataclass(frozen=True)
class Spread:
    """The coefficient of variation and the average percent error, both as shares of the mean."""

    cv: float
    ape: float
    flagged: bool


@dataclass(frozen=True)
class OwnAgreement:
    """One reader's repeated viewings, averaged over files."""

    reader: str
    files: int
    spread: Spread


@dataclass(frozen=True)
class Comparison:
    """Readers' totals for one file or day, over only the periods that all of them read."""

    file: str
    periods: int
    counts: dict[str, float]
    spread: Spread


@dataclass(frozen=True)
class Agreement:
    within: list[OwnAgreement]
    between: list[Comparison]
    pairs: list[Comparison]
    overall: Spread | None  # between readers, averaged over files
    warnings: list[str]


def spread_of(counts: Sequence[float]) -> Spread:
    """Of two or more counts of the same fish (Bergman et al. 2012, eq. 37-38)."""
    mean = fmean(counts)
    if mean == 0:
        return Spread(0.0, 0.0, False)
    cv = stdev(counts) / mean
    return Spread(cv, fmean(abs(count - mean) for count in counts) / mean, cv > CV_LIMIT)


def _average(spreads: Sequence[Spread]) -> Spread:
    cv = fmean(spread.cv for spread in spreads)
    return Spread(cv, fmean(spread.ape for spread in spreads), cv > CV_LIMIT)


def reader_agreement(viewings: pd.DataFrame) -> Agreement:
    """How far readers' counts differ: CV and APE (Bergman, Nielson and Low 2012, eq. 37-38).

    Args:
        viewings: A row for each viewing: reader, file, count (fish, not negative) and [period]. A
            file that is read in parts, such as a day in half hours, names each part in `period`.

    Returns:
        The spread within each reader, and between readers, as shares of the mean count.

    Raises:
        NotEstimableError: No file was read twice.
    """
    if "period" not in viewings:
        viewings = viewings.assign(period="")
    viewings = viewings.astype({"reader": str, "file": str, "count": float})
    between: list[Comparison] = []
    pairs: list[Comparison] = []
    for file, rows in viewings.groupby("file", sort=False):
        means = rows.pivot_table("count", index="period", columns="reader", aggfunc="mean")
        if together := _compare(str(file), _widest_overlap(means)):
            between.append(together)
        compared = (_compare(str(file), means[list(two)]) for two in combinations(means, 2))
        pairs += filter(None, compared)
    within = _within(viewings)
    if not between and not within:
        raise NotEstimableError("no file was read twice, by one reader or by two")
    # Everyone agrees on an empty file, which would flatter the average.
    telling = [c.spread for c in between if any(c.counts.values())] or [c.spread for c in between]
    return Agreement(
        within, between, pairs, _average(telling) if telling else None, _warnings(within, between)
    )


def _within(viewings: pd.DataFrame) -> list[OwnAgreement]:
    result = []
    for reader, rows in viewings.groupby("reader"):
        repeats = [c.tolist() for _, c in rows.groupby(["file", "period"])["count"] if len(c) > 1]
        if spreads := [spread_of(c) for c in [c for c in repeats if any(c)] or repeats]:
            result.append(OwnAgreement(str(reader), len(spreads), _average(spreads)))
    return result


def _widest_overlap(means: pd.DataFrame) -> pd.DataFrame:
    """All readers, unless no period was read by all: then those of the best-read period."""
    readers = means.notna()
    return means.loc[:, readers.iloc[int(readers.sum(axis=1).to_numpy().argmax())].to_numpy()]


def _compare(file: str, means: pd.DataFrame) -> Comparison | None:
    shared = means.dropna()
    if shared.empty or len(shared.columns) < 2:
        return None
    counts = {str(reader): float(total) for reader, total in shared.sum().items()}
    return Comparison(file, len(shared), counts, spread_of(list(counts.values())))


def _warnings(within: list[OwnAgreement], between: list[Comparison]) -> list[str]:
    warnings = [
        f"{own.reader}'s own counts vary with a CV of {own.spread.cv:.2f}, above {CV_LIMIT:.2f}"
        for own in within
        if own.spread.flagged
    ]
    if flagged := [comparison.file for comparison in between if comparison.spread.flagged]:
        warnings.append(f"readers differ by a CV above {CV_LIMIT:.2f} on {', '.join(flagged)}")
    return warnings
