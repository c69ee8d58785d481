"""The count as it moves down the ledger, with replicates that move with it."""

from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.calendar import Calendar
from weirwatch_server.estimate.counter.result import LINE_PARTS, OCCASIONAL_PARTS, Ledger
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.replicates import Floats, generator

MAX_VALUES: Final = 6_000_000  # ladders x days x replicates; a longer record gets fewer replicates
MIN_REPLICATES: Final = 100


class Tally:
    """Arrays are ladders by days, and by replicates. Every change is entered under one part."""

    def __init__(
        self, raw: Floats, calendar: Calendar, settings: CounterSettings, notes: list[str]
    ) -> None:
        self.calendar, self.seed, self.raw = calendar, settings.seed, raw
        self.size = max(min(settings.replicates, MAX_VALUES // raw.size), MIN_REPLICATES)
        if self.size < settings.replicates:
            notes.append(f"The record is so long that only {self.size:,} replicates were drawn.")
        self.fish = raw.copy()
        self.replicates = np.repeat(raw[..., None], self.size, axis=2)
        self.parts: dict[str, float | None] = {p: None for ps in LINE_PARTS.values() for p in ps}
        self.errors: dict[str, Floats] = {}  # each source's replicated error in the season's total

    def generator(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    def total(self, values: Floats) -> Floats:
        return np.asarray(values[:, self.calendar.chosen].sum(axis=(0, 1)))

    def add(self, part: str, fish: Floats) -> None:
        self.parts[part] = (self.parts[part] or 0.0) + float(self.total(fish))
        self.fish = self.fish + fish
        self.replicates += fish[..., None]

    def vary(self, source: str, error: Floats) -> None:
        self.replicates += error
        self.errors[source] = self.errors.get(source, 0) + self.total(error)

    def scatter(self, source: str, variance: Floats, mean: Floats | None = None) -> None:
        """Chance variation, independent from day to day. `variance` may differ by replicate.

        Where it is of a number of fish with the given mean, their total is never negative.
        """
        variance = variance.clip(0).reshape(*self.fish.shape, -1)
        rng = self.generator(source)
        error = np.asarray(
            np.sqrt(variance) * rng.standard_normal(self.replicates.shape, np.float32), float
        )
        if mean is not None:
            middle, spread = self.total(mean).clip(1e-9), self.total(variance).clip(1e-18)
            skewed = rng.gamma(middle**2 / spread, spread / middle, self.size) - middle
            error += variance * (np.where(middle > 1e-9, skewed - self.total(error), 0) / spread)
        self.vary(source, error)

    def carry(self, fish: Floats) -> None:
        """Before adding fish in proportion to the count, whose errors so grow along with it."""
        before = float(self.total(self.fish))
        growth = 1 + float(self.total(fish)) / before if before > 0 else 1.0
        self.errors = {name: error * growth for name, error in self.errors.items()}

    def expand(self, part: str, source: str, factor: Floats, factors: Floats) -> None:
        """Multiplies the count by a factor, and each replicate by its own draw of that factor."""
        added = self.fish * (factor - 1)
        self.carry(added)
        self.errors[source] = self.total(self.fish[..., None] * (factors - factor[..., None]))
        self.parts[part] = (self.parts[part] or 0.0) + float(self.total(added))
        self.fish = self.fish + added
        self.replicates *= factors

    def add_in_step(self, part: str, fish: Floats) -> None:
        """Adds fish that were inferred from the count, and so share its relative error."""
        if (count := float(self.fish.sum())) > 0:
            relative = (self.replicates.sum(axis=(0, 1)) / count - 1).clip(-1, 10)
            self.replicates += fish[..., None] * relative
        self.carry(fish)
        self.add(part, fish)

    def ledger(self) -> Ledger:
        """A gap that never happened adds nothing, but that alone does not measure its line."""
        lines = {}
        for line, parts in LINE_PARTS.items():
            measured = [value for part in parts if (value := self.parts[part]) is not None]
            lines[line] = sum(measured) if measured else None
            for part in OCCASIONAL_PARTS.intersection(parts) if measured else ():
                self.parts[part] = self.parts[part] or 0.0
        return Ledger(raw=float(self.total(self.raw)), **lines)
