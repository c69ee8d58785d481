"""Finds a brood year's season and analyses, and reconciles their stored results."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

from sqlalchemy.orm import Session

from weirwatch.errors import WeirwatchError
from weirwatch.json_values import plain
from weirwatch.species import is_run, is_species
from weirwatch_server.estimate.reconcile import Passage, Reconciliation, Sources, reconcile
from weirwatch_server.estimate.reconcile.sources import Amount, add_passages
from weirwatch_server.imports.reconcile import saved
from weirwatch_server.reconciling.settings import (
    BroodFields,
    Place,
    analysis_key,
    brood_settings,
    seasons_of,
)
from weirwatch_server.seasons.estimates.cache import cached_estimate
from weirwatch_server.seasons.estimates.published import Published, publish, published_version
from weirwatch_server.seasons.estimates.versions import latest_final
from weirwatch_server.seasons.tables.conditions import daily_conditions
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.models import River, Season
from weirwatch_server.store.models.analyses import Analysis

KINDS: Final = ("carcass", "harvest", "trap")
MOST_COMPARED: Final = 20
_INCUBATION: Final = dt.timedelta(days=550)  # from a season's end, with the longest holding


@dataclass(frozen=True)
class Placed:
    analysis: Analysis
    key: str
    place: Place
    other_fish: bool = False  # of another species or run, and so left out whatever is set


@dataclass(frozen=True)
class Brood:
    year: int
    fields: BroodFields
    seasons: Sequence[Season]
    season: Season | None
    analyses: Sequence[Placed]


@dataclass(frozen=True)
class Reconciled:
    brood: Brood
    result: Reconciliation | None
    refusal: str = ""
    notes: Sequence[str] = ()  # on the choice of sources
    version: int | None = None  # the number of the counter's final version, if that was used


def brood_years(db: Session, river: River) -> list[int]:
    """Newest first."""
    years = {season.brood_year for season in seasons_of(db, river.id)}
    years |= {one.year for one in current_analyses(db, river.id) if one.kind in KINDS}
    return sorted(years, reverse=True)


def same_fish(analysis: Analysis, season: Season | None) -> bool:
    """False if the analysis names another species or run than the season's."""
    species, run = analysis.options.get("species"), analysis.options.get("run")
    if season is None:
        return True
    other_run = run and season.run and not is_run(run, season.run)
    return not other_run and (not species or is_species(species, season.species))


def _placed(found: list[Analysis], season: Season | None, fields: BroodFields) -> list[Placed]:
    own = [one for one in found if same_fish(one, season)]
    # Two traps are more often one above the other, on the same fish, than side by side.
    traps = [fields.places.get(analysis_key(one)) for one in own if one.kind == "trap"]
    has_trap, placed = "above" in traps, []
    for one in found:
        place = fields.places.get(analysis_key(one)) if one in own else "left_out"
        if place is None and one.kind == "trap":
            place, has_trap = "left_out" if has_trap else "above", True
        placed.append(Placed(one, analysis_key(one), place or "above", one not in own))
    return placed


def find_brood(db: Session, river: River, year: int, like: Season | None = None) -> Brood:
    """`like` asks for the season of the same site, species and run."""
    fields = brood_settings(db, river.id, year)
    seasons = [season for season in seasons_of(db, river.id) if season.brood_year == year]
    if like is None:
        chosen = [season for season in seasons if season.id == fields.season] or seasons
    else:
        same = (like.site_id, like.species, like.run)
        chosen = [one for one in seasons if (one.site_id, one.species, one.run) == same]
        chosen = [like] if like in chosen else chosen
    season = next(iter(chosen), None)
    found = [one for one in current_analyses(db, river.id, year) if one.kind in KINDS]
    return Brood(year, fields, seasons, season, _placed(found, like or season, fields))


def _results(brood: Brood, kind: str, place: Place = "above") -> list[tuple[str, saved.Saved]]:
    return [
        (one.key, one.analysis.result or {})
        for one in brood.analyses
        if (one.analysis.kind, one.place) == (kind, place)
    ]


def _counter(
    db: Session, season: Season | None, notes: list[str], latest: bool
) -> Published | None:
    if season is None:
        return None
    final = None if latest else latest_final(db, season)
    if final:
        found = published_version(final)
    else:
        cached = cached_estimate(db, season)
        if cached.outcome is None:
            notes.append(f"{season.name} has no estimate: {cached.refusal or 'it is being made'}.")
            return None
        if cached.state == "stale":
            notes.append(f"{season.name} has new evidence, which is not yet in its estimate.")
        found = publish(cached.outcome, season.run)
    if found.own is None:
        notes.append(f"{season.name} has no estimate: {found.refusal}.")
    return found


def _passage(counter: Published | None) -> Passage | None:
    if counter is None or counter.own is None:
        return None
    passage = saved.passage_from("counter", plain(counter.own), "counter")
    if not counter.is_part:
        return passage
    # The days' covariances are with the total of all runs.
    return replace(passage, days=[replace(day, covariance=None) for day in passage.days])


def _sources(brood: Brood, counter: Published | None, notes: list[str]) -> Sources:
    below = _results(brood, "carcass", "below")
    notes += [f"{key} has no estimate to add." for key, one in below if one["estimate"] is None]
    traps = [saved.passage_from(*one, "trap") for one in _results(brood, "trap")]
    take = brood.fields.hatchery_take
    return Sources(
        year=brood.year,
        counter=_passage(counter),
        carcasses=[saved.survey_from(*one) for one in _results(brood, "carcass")],
        harvest=[saved.amount_from(*one, "harvest") for one in _results(brood, "harvest")],
        hatchery_take=[] if take is None else [Amount(take)],
        below=[
            saved.amount_from(*one, "carcass") for one in below if one[1]["estimate"] is not None
        ],
        redds=brood.fields.redds,
        trap=add_passages(traps) if traps else None,
    )


def _temperatures(db: Session, season: Season | None) -> dict[dt.date, float]:
    if season is None:
        return {}
    days = daily_conditions(db, season.site, season.start, season.end + _INCUBATION)
    if "temperature_c" not in days:
        return {}
    days = days.dropna(subset="temperature_c")
    return dict(zip((time.date() for time in days["date"]), days["temperature_c"], strict=True))


def _other_survival(db: Session, river: River, brood: Brood) -> dict[int, float]:
    years = {one.year for one in current_analyses(db, river.id, kind="trap")} - {brood.year}
    found = {}
    for year in sorted(years, key=lambda year: abs(year - brood.year))[:MOST_COMPARED]:
        other = find_brood(db, river, year, brood.season)
        try:
            sources = _sources(other, _counter(db, other.season, [], latest=False), [])
            young = reconcile(sources, other.fields.for_estimator()).juveniles
        except WeirwatchError:
            continue  # its own page says why
        if young and young.survival and young.verdict != "impossible":
            found[year] = young.survival.estimate
    return found


def reconcile_brood(db: Session, river: River, brood: Brood, *, latest: bool = False) -> Reconciled:
    """With the counter's final version where one stands, unless `latest` asks for the latest."""
    notes: list[str] = []
    counter = _counter(db, brood.season, notes, latest)
    version = counter.version.number if counter and counter.version else None
    try:
        sources = _sources(brood, counter, notes)
        sources = replace(
            sources,
            temperature_c=_temperatures(db, brood.season),
            other_survival=_other_survival(db, river, brood) if sources.trap else {},
        )
        result = reconcile(sources, brood.fields.for_estimator())
    except WeirwatchError as error:
        return Reconciled(brood, None, str(error), notes, version)
    result = replace(
        result, simulated=result.simulated or river.simulated, warnings=[*notes, *result.warnings]
    )
    return Reconciled(brood, result, "", notes, version)
