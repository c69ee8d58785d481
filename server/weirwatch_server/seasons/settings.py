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


def season_options(season: Season) -> EstimateOptions:
    own = {n: value for n, value in season.settings.items() if n in EstimateOptions.model_fields}
    return EstimateOptions.check(**own)


def _settings(season: Season, options: EstimateOptions) -> CounterSettings:
    chosen: dict[str, Any] = options.model_dump()
    return CounterSettings(season.species, season.start, season.end, **chosen)


def season_settings(season: Season) -> CounterSettings:
    return _settings(season, season_options(season))


def change_options(db: Session, by: Actor, season: Season, options: EstimateOptions) -> None:
    _settings(season, options)  # which refuses what the estimator would
    if options != season_options(season):
        season.settings = season.settings | options.model_dump()
        audit(db, by, "season.settings", season, **options.model_dump())


def known_truth(season: Season) -> float | None:
    """The number of fish that a simulator put in the river."""
    return season.settings.get("known_truth") if season.simulated else None
