"""The choices that a biologist makes for a season's estimate."""

from typing import Annotated, Any

from pydantic import Field
from sqlalchemy.orm import Session

from weirwatch.options import FISH_PER_REDD, GRILSE_CM, LEVEL, REPLICATES, SEED
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import Fields, Title
from weirwatch_server.estimate.counter.settings import CounterSettings, GapMethod, Method
from weirwatch_server.store.models import Season

_USUAL = CounterSettings()
_Forecast = Annotated[float, Field(ge=1, le=1e10)]
_Year = Annotated[int, Field(ge=1900, le=2200)]


class EstimateOptions(Fields):
    level: Annotated[float, Field(**LEVEL.field)] = _USUAL.level
    method: Method = _USUAL.method
    gap_method: GapMethod = _USUAL.gap_method
    seed: Annotated[int, Field(**SEED.field)] = _USUAL.seed
    replicates: Annotated[int, Field(**REPLICATES.field)] = _USUAL.replicates
    grilse_cm: Annotated[float, Field(**GRILSE_CM.field)] = _USUAL.grilse_cm
    runs: dict[Title, Title] = Field({}, max_length=12)
    fish_per_redd: Annotated[float, Field(**FISH_PER_REDD.field)] = _USUAL.fish_per_redd
    match_seconds: Annotated[float, Field(ge=0, le=3600)] | None = _USUAL.match_seconds
    trust_guesses: bool = _USUAL.trust_guesses
    triggered: bool | None = _USUAL.triggered
    fit_runs: bool = _USUAL.fit_runs
    kelts_from: Title | None = _USUAL.kelts_from
    kelt_days: Annotated[float, Field(gt=0, le=366)] | None = _USUAL.kelt_days
    no_kelts: bool = not _USUAL.find_kelts
    preseason: _Forecast | None = Field(None, title="Pre-season forecast")
    earlier_preseason: dict[_Year, _Forecast] = Field({}, max_length=100, title="Earlier forecasts")


def season_options(season: Season) -> EstimateOptions:
    own = {n: value for n, value in season.settings.items() if n in EstimateOptions.model_fields}
    return EstimateOptions.check(**own)


def _settings(season: Season, options: EstimateOptions) -> CounterSettings:
    chosen: dict[str, Any] = options.model_dump()
    chosen["find_kelts"] = not chosen.pop("no_kelts")
    # Earlier seasons at the site keep their own pre-season forecasts.
    kept = {
        other.start.year: fish
        for other in season.site.seasons
        if (other.species, other.run) == (season.species, season.run)
        and other.start.year < season.start.year
        and (fish := other.settings.get("preseason"))
    }
    chosen["earlier_preseason"] = kept | options.earlier_preseason
    return CounterSettings(season.species, season.start, season.end, **chosen)


def season_settings(season: Season) -> CounterSettings:
    return _settings(season, season_options(season))


def change_options(db: Session, by: Actor, season: Season, options: EstimateOptions) -> None:
    _settings(season, options)  # which refuses what the estimator would
    if options != season_options(season):
        season.settings = season.settings | options.model_dump(mode="json")
        audit(db, by, "season.settings", season, **options.model_dump(mode="json"))


def known_truth(season: Season) -> float | None:
    """The number of fish that a simulator put in the river."""
    return season.settings.get("known_truth") if season.simulated else None
