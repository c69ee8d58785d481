"""Gathers one brood year from files that may hold many, and estimates those that are raw."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from weirwatch.errors import InputError, NotEstimableError
from weirwatch.json_values import plain
from weirwatch.tables import Spelling, TableFile
from weirwatch_server.estimate.carcass import CarcassSettings, describe_survey, estimate_carcasses
from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.reconcile.sources import Amount, Passage, ReconcileSettings, Sources
from weirwatch_server.estimate.trap import TrapSeason, TrapSettings, estimate_trap
from weirwatch_server.estimate.trap.brood_year import ONE_SEASON_DAYS, between_broods
from weirwatch_server.imports.carcass import read_carcasses
from weirwatch_server.imports.conditions import read_conditions
from weirwatch_server.imports.reconcile import saved
from weirwatch_server.imports.reconcile.yearly import read_redds, read_survival
from weirwatch_server.imports.trap import Wanted, read_trap, run_name

if TYPE_CHECKING:
    from weirwatch_server.estimate.counter import CounterTables

_Source = TypeVar("_Source")
Span = tuple[dt.date | None, dt.date | None]


@dataclass(frozen=True)
class BroodFiles:
    """A text is a path or a typed number. Raw files are read once, however many years are asked."""

    counter: str | None = None
    carcasses: Sequence[str] = ()
    harvest: Sequence[str] = ()
    hatchery_take: Sequence[str] = ()
    below: Sequence[str] = ()
    redds: str | None = None
    trap: str | None = None
    trap_files: Mapping[str, Path] = field(default_factory=dict)  # catch, visits, ...
    conditions: Sequence[Path] = ()
    survival: Path | None = None
    species: str = "chinook"
    run: str | None = None
    sites: Sequence[str] = ()
    year_starts: tuple[int, int] = (1, 1)  # month and day, for the counter
    spelling: Spelling = field(default_factory=Spelling)

    def _file(self, path: Path | str) -> TableFile:
        return TableFile(path, self.spelling)

    @cached_property
    def _counter_tables(self) -> "CounterTables":
        from weirwatch_server.imports.counter import read_counter

        return read_counter(str(self.counter), self.spelling, species=self.species)

    @cached_property
    def _trap_season(self) -> TrapSeason:
        files = {name: self._file(path) for name, path in self.trap_files.items()}
        if self.trap or not {"catch", "releases"} <= files.keys():
            raise InputError("give the trap as --trap, or else as --catch with --releases")
        gauges = [self._file(path) for path in self.conditions]
        return read_trap(
            *(files["catch"], files.get("visits"), files["releases"], files.get("recaptures")),
            conditions=gauges,
            wanted=Wanted(self.species, self.sites),
        )

    def _counter(self, year: int | None, settings: ReconcileSettings) -> Passage | None:
        if self.counter is None:
            return None
        if (result := _saved(self.counter)) is None:
            from weirwatch_server.estimate.counter import CounterSettings
            from weirwatch_server.estimate.counter.outcome import make_outcome

            tables = self._counter_tables
            times = tables.passages["time"] if len(tables.passages) else tables.daily["date"]
            days = [times.min().date(), times.max().date()] if len(times) else []
            start, end = _span(self.counter, days, year, dt.date(2001, *self.year_starts))
            chosen = CounterSettings(self.species, start, end, settings.level, settings.seed)
            result = plain(make_outcome(tables, chosen))
        return saved.passage_from(Path(self.counter).name, result, "counter")

    def _survey(self, given: str, year: int | None, settings: ReconcileSettings) -> CarcassEstimate:
        if (result := _saved(given)) is not None:
            return saved.survey_from(Path(given).name, result)
        files = {"records": self._file(given)}
        survey = read_carcasses(files, year=year, species=self.species, run=self.run)
        chosen = CarcassSettings(level=settings.level, seed=settings.seed)
        try:
            return estimate_carcasses(survey, chosen)
        except NotEstimableError:
            return describe_survey(survey, chosen)

    def _trap(self, year: int | None, settings: ReconcileSettings) -> Passage | None:
        if self.trap_files:
            season = self._trap_season
            days = [sample.end.date() for sample in season.samples]
            start, end = _span(self.trap_files["catch"].name, days, year, between_broods(season))
            chosen = TrapSettings(
                start, end, run=run_name(self.run), level=settings.level, seed=settings.seed
            )
            return saved.passage_from("trap", plain(estimate_trap(season, chosen)), "trap")
        if self.trap is None:
            return None
        return saved.passage_from(Path(self.trap).name, _required(self.trap, "trap"), "trap")

    def _temperatures(self, warnings: list[str]) -> dict[dt.date, float]:
        found: dict[dt.date, float] = {}
        if "_counter_tables" in vars(self):
            own = self._counter_tables.conditions.dropna(subset="temperature_c")
            found |= zip((time.date() for time in own["date"]), own["temperature_c"], strict=True)
        for path in self.conditions:
            found |= read_conditions(self._file(path), warnings)["temperature_c"]
        return found

    def sources(self, year: int | None, settings: ReconcileSettings) -> Sources:
        """A source that is sound but too thin for an estimate is left out, with a warning."""
        warnings: list[str] = []

        def unless_thin(name: str, make: Callable[[], _Source]) -> _Source | None:
            try:
                return make()
            except NotEstimableError as error:
                warnings.append(f"The {name} is left out: {error}.")
                return None

        counter = unless_thin("counter", lambda: self._counter(year, settings))
        trap = unless_thin("trap", lambda: self._trap(year, settings))
        redds = None
        if self.redds is not None:
            typed = saved.typed_number(self.redds)
            redds = (
                typed["estimate"] if typed else read_redds(self._file(self.redds), year, warnings)
            )
        first = counter.day_by(0.01) if counter else None
        if year is not None and first and abs(first.year - year) > (first.month in (1, 11, 12)):
            raise InputError(f"{self.counter}: its fish began to pass on {first}, not in {year}")
        return Sources(
            year=year or (first.year if first else None),
            counter=counter,
            carcasses=[self._survey(given, year, settings) for given in self.carcasses],
            harvest=[_amount(given, "harvest") for given in self.harvest],
            hatchery_take=[_amount(given, "hatchery's count") for given in self.hatchery_take],
            below=[_amount(given, "carcass") for given in self.below],
            redds=redds,
            trap=trap,
            temperature_c=self._temperatures(warnings),
            other_survival=read_survival(self._file(self.survival), warnings)
            if self.survival
            else {},
            warnings=warnings,
        )

    def for_other_years(self) -> "BroodFiles":
        """Without the numbers and saved results, which are of one year only."""

        def raw(given: str | None) -> str | None:
            return given if given and _saved(given) is None else None

        if not self.trap_files:
            raise InputError("--compare needs raw files of several years, with --catch among them")
        other = replace(
            self,
            counter=raw(self.counter),
            carcasses=[given for given in self.carcasses if raw(given)],
            redds=raw(self.redds),
            harvest=(),
            hatchery_take=(),
            below=(),
        )
        vars(other).update({name: read for name, read in vars(self).items() if name[0] == "_"})
        return other


def _saved(given: str) -> saved.Saved | None:
    return saved.typed_number(given) or saved.load_saved(Path(given))


def _required(given: str, kind: str) -> saved.Saved:
    if (result := _saved(given)) is None:
        raise InputError(f"{given}: a number is needed here, or a {kind} result saved with --json")
    return result


def _amount(given: str, kind: str) -> Amount:
    return saved.amount_from(Path(given).name, _required(given, kind), kind)


def _span(name: str, days: Sequence[dt.date], year: int | None, turn: dt.date) -> Span:
    """All of a file of one season. Of any other, the twelve months from `turn` in the year."""
    if not days or (max(days) - min(days)).days <= ONE_SEASON_DAYS:
        return None, None
    if year is None:
        raise InputError(f"{name}: it runs from {min(days)} to {max(days)}; choose with --year")
    return turn.replace(year=year), turn.replace(year=year + 1) - dt.timedelta(days=1)
