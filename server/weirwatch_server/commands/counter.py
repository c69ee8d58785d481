"""`weirwatch estimate counter`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Final, Literal

import typer

from weirwatch import console
from weirwatch.errors import InputError
from weirwatch.options import FISH_PER_REDD, GRILSE_CM, LEVEL, REPLICATES
from weirwatch.species import run_name, wanted_species
from weirwatch_server.commands.option_kinds import (
    MappingOption,
    day_option,
    file_option,
    further_option,
    layout_option,
)

if TYPE_CHECKING:
    from weirwatch_server.estimate.counter import CounterSettings, CounterTables

_SHORT_FOR: Final = {
    "sheet": "--sheet NAME",
    "keep": "--where COLUMN=VALUE",
    "year": "--year N",
    "minutes": "--minutes N",
}


def _runs(given: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    if not all(name.strip() and day for name, _, day in pairs):
        raise InputError("--run takes a name and its first day, such as spring=03-01")
    runs = {name.strip(): day.strip() for name, _, day in pairs}
    if len(set(map(run_name, runs))) < len(pairs):
        raise InputError("--run names one run twice")
    return runs


def _preseason(given: list[str]) -> dict[str, Any]:
    found: dict[int | None, float] = {}
    for year, _, fish in (text.rpartition("=") for text in given):
        if not (re.fullmatch(r"(\d{4})?", year) and re.fullmatch(r"\d+(,\d{3})*", fish)):
            raise InputError("--preseason takes a number of fish, such as 40000 or 2023=35000")
        found[int(year) if year else None] = float(fish.replace(",", ""))
    if len(found) < len(given):
        raise InputError("--preseason gives one year twice")
    return {"preseason": found.pop(None, None), "earlier_preseason": found}


def _answers(
    sheet: str | None, where: list[str], year: int | None, minutes: float | None
) -> dict[str, Any]:
    """The options that are short for lines of a mapping."""
    keep: dict[str, list[str]] = {}
    for heading, equals, value in (text.partition("=") for text in where):
        if not (heading.strip() and equals):
            raise InputError("--where takes a column and its value, such as method=weir")
        keep.setdefault(heading.strip(), []).append(value)
    constants = {
        name: f"{value:g}" for name, value in (("year", year), ("minutes", minutes)) if value
    }
    answers = {"sheet": sheet, "keep": keep, "constants": constants}
    return {name: value for name, value in answers.items() if value}


@contextmanager
def _naming_options() -> Iterator[None]:
    """Where an option answers a refusal, the user need write no mapping."""
    from weirwatch.tables import MappingNeededError

    try:
        yield
    except MappingNeededError as error:
        asked = {name for choice in error.choices for name in choice.changes}
        asked |= {name for choice in error.choices for name in choice.changes.get("constants", ())}
        for name in sorted(asked & _SHORT_FOR.keys()):
            error.remedy = f"Give {_SHORT_FOR[name]}. Or else:\n{error.remedy}"
        raise


def _of_one_year(
    settings: "CounterSettings", tables: "CounterTables", year: int | None
) -> "CounterSettings":
    """`--year` chooses among several years. One season is whole, even past New Year."""
    from weirwatch_server.estimate.counter.evidence.calendar import MAX_YEARS

    times = (tables.passages["time"], tables.daily["date"], tables.periods["start"])
    days = sorted({day.date() for own in times for day in own.dt.normalize().unique()})
    if settings.start or settings.end or not days:
        return settings
    first, last = days[0], days[-1]
    if year and not first.year <= year <= last.year:
        raise InputError(f"nothing was counted in {year}; the record is {first} to {last}")
    silence = max(((after - before).days for before, after in pairwise(days)), default=0)
    if year and ((last - first).days > 366 or (first.year < last.year and silence > 120)):
        return replace(settings, start=date(year, 1, 1), end=date(year, 12, 31))
    if (last - first).days > MAX_YEARS * 366:
        raise InputError(f"it holds over {MAX_YEARS} years; choose with --year, or --from and --to")
    return settings


def counter(
    path: Annotated[
        Path,
        typer.Argument(exists=True, help="A folder of counter tables, or one file of counts."),
    ],
    species: Annotated[str, typer.Option(help="The fish to total.")] = "chinook",
    start: Annotated[datetime | None, day_option("--from", "The first day.")] = None,
    end: Annotated[datetime | None, day_option("--to", "The last day.")] = None,
    level: console.LevelOption = LEVEL.default,
    seed: console.SeedOption = 0,
    method: Annotated[
        Literal["ledger", "plan"], typer.Option(help="The ledger, or the published procedure.")
    ] = "ledger",
    extra: Annotated[
        list[Path] | None,
        typer.Option(
            "--with", exists=True, dir_okay=False, help="Another table or a gauge file. Repeatable."
        ),
    ] = None,
    history: Annotated[
        Path | None,
        file_option("Other seasons' daily counts, to fill gaps and to forecast up to --to."),
    ] = None,
    mapping: MappingOption = None,
    sheet: Annotated[str | None, layout_option("The worksheet to read.")] = None,
    where: Annotated[
        list[str] | None,
        layout_option(
            "Read only these rows, such as method=weir. Repeatable.", metavar="COL=VALUE"
        ),
    ] = None,
    year: Annotated[
        int | None,
        layout_option(
            "The year of dates that have none, or the one of several to total.", min=1900, max=2200
        ),
    ] = None,
    minutes: Annotated[
        float | None, layout_option("How long each count lasted, as on a tower.", min=0.1, max=1440)
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="The site's time zone, such as America/Toronto.")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Split by one of the file's own columns. Repeatable."),
    ] = None,
    days: Annotated[bool, typer.Option("--days", help="Print every day as well.")] = False,
    triggered: Annotated[
        bool | None,
        typer.Option(
            "--triggered/--no-triggered",
            help="Whether the device records only on motion, so that its pauses held no fish.",
            show_default=False,
        ),
    ] = None,
    gaps: Annotated[
        Literal["both", "gam", "predictive"], further_option("The model that fills long gaps.")
    ] = "both",
    replicates: Annotated[
        int, further_option("Behind the interval.", **REPLICATES.flag)
    ] = REPLICATES.default,
    runs: Annotated[
        list[str] | None,
        further_option("A run's first day, such as spring=03-01. Repeatable.", "--run"),
    ] = None,
    fit_runs: Annotated[
        bool, further_option("Fit the days between runs, from those of --run.", "--fit-runs")
    ] = False,
    kelts_from: Annotated[
        str | None, further_option("Descents from this day on are kelts.", metavar="MM-DD")
    ] = None,
    kelt_days: Annotated[
        float | None, further_option("Descents with no ascent in so many days before are kelts.")
    ] = None,
    no_kelts: Annotated[
        bool, further_option("Take every descent off, even of steelhead.", "--no-kelts")
    ] = False,
    preseason: Annotated[
        list[str] | None,
        further_option(
            "A pre-season forecast: this year's as 40000, earlier ones as 2023=35000. Repeatable.",
            metavar="[YEAR=]FISH",
        ),
    ] = None,
    grilse_cm: Annotated[
        float, further_option("Shorter fish are grilse.", **GRILSE_CM.flag)
    ] = GRILSE_CM.default,
    fish_per_redd: Annotated[
        float, further_option("For redds below the weir.", **FISH_PER_REDD.flag)
    ] = FISH_PER_REDD.default,
    match_seconds: Annotated[
        float | None, further_option("Between paired devices.", show_default="from the data")
    ] = None,
    trust_guesses: Annotated[
        bool, further_option("With no readings, take the machine's species.", "--trust-guesses")
    ] = False,
    date_order: console.DateOrderOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Estimate escapement from a fish counter, with a ledger of its errors and an interval.

    Example: weirwatch estimate counter fall-2024/ --from 2024-09-01 --to 2024-12-31

    Example: weirwatch estimate counter tower.csv --species sockeye --year 2024 --minutes 10

    Example: weirwatch estimate counter so-far.csv --history years.csv --to 2025-09-15

    Example: weirwatch estimate counter export.csv --with trials.csv --with gauge.rdb --json
    """
    from weirwatch.tables import Spelling
    from weirwatch_server.commands.counter_text import print_estimate
    from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
    from weirwatch_server.estimate.counter.evidence.triggered import TriggeredSpansError
    from weirwatch_server.imports.counter import read_counter

    settings = CounterSettings(
        species=wanted_species(species),
        start=start.date() if start else None,
        end=end.date() if end else None,
        level=level,
        seed=seed,
        replicates=replicates,
        method=method,
        gap_method=gaps,
        grilse_cm=grilse_cm,
        runs=_runs(runs or []),
        fish_per_redd=fish_per_redd,
        match_seconds=match_seconds,
        trust_guesses=trust_guesses,
        split_by=tuple(by) if by else None,
        triggered=triggered,
        fit_runs=fit_runs,
        kelts_from=kelts_from,
        kelt_days=kelt_days,
        find_kelts=not no_kelts,
        **_preseason(preseason or []),
    )
    with console.progress("Reading and estimating"), _naming_options():
        tables = read_counter(
            path,
            Spelling(date_order, decimal, encoding),
            species=settings.species,
            mapping=mapping,
            zone=zone,
            extra=extra or (),
            start=settings.start or (date(year, 1, 1) if year else None),
            end=settings.end or (date(year, 12, 31) if year else None),
            history=history,
            answers=_answers(sheet, where or [], year, minutes),
        )
        settings = _of_one_year(settings, tables, year)
        try:
            result = estimate_counter(tables, settings)
        except TriggeredSpansError as error:
            raise TriggeredSpansError(f"{error}: give --triggered or --no-triggered") from None
    if as_json:
        console.print_json(result)
    else:
        print_estimate(result, days=days)
