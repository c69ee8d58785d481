"""What is published for a season: its final version or else its latest estimate, of its own run."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from weirwatch.errors import NotEstimableError
from weirwatch.species import is_run
from weirwatch_server.estimate.counter.one_run import one_run
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.estimate.wording import some
from weirwatch_server.report.formats import words
from weirwatch_server.seasons.estimates.cache import cached_estimate
from weirwatch_server.seasons.estimates.versions import frozen_outcome, latest_final
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import FinalVersion


def fish_name(species: str, run: str) -> str:
    """Such as `spring Chinook`, for the middle of a sentence."""
    name = words(species) if species in ("chinook", "atlantic_salmon") else species
    return f"{run} {name.replace('_', ' ')}".strip()


def split_of(run: str, names: Iterable[str]) -> str | None:
    """Which of an estimate's runs a season marked `run` publishes. None is all of its fish.

    Raises NotEstimableError if the estimate is split by run, and has none of that name.
    """
    if not run or not (names := list(names)):
        return None
    for name in names:
        if is_run(name, run):
            return name
    raise NotEstimableError(
        f"the season is of the {run} run, but by its settings the days counted are of {some(names)}"
    )


@dataclass(frozen=True)
class Published:
    """A season's result.

    Attributes:
        whole: The estimate of all runs together.
        own: The part of it that the season stands for. It is `whole` unless the season is marked
            with one of several runs.
        run: The run that it is marked with.
        version: The final version, or None for a preliminary estimate.
        refusal: Why `own` is None.
    """

    whole: Outcome | None
    own: Outcome | None
    run: str
    version: FinalVersion | None = None
    refusal: str = ""

    @property
    def is_part(self) -> bool:
        """Whether the estimate holds fish of other runs than the season's."""
        return self.own is not self.whole


def publish(whole: Outcome, run: str, version: FinalVersion | None = None) -> Published:
    """The part of an estimate that a season marked with `run` stands for."""
    runs = whole.result.splits.get("run", {})
    try:
        name = split_of(run, runs)
    except NotEstimableError as error:
        return Published(whole, None, run, version, str(error))
    alone = name is None or len(runs) == 1 == len(whole.settings.runs)
    return Published(whole, whole if alone else one_run(whole, str(name)), run, version)


def published_version(version: FinalVersion) -> Published:
    """What a version froze, whether or not it still stands."""
    return publish(frozen_outcome(version), version.run, version)


def published(db: Session, season: Season) -> Published:
    """The final version that stands, or else the latest estimate."""
    if final := latest_final(db, season):
        return published_version(final)
    cached = cached_estimate(db, season)
    if cached.outcome is None:
        return Published(None, None, season.run, refusal=cached.refusal or "it is being made")
    return publish(cached.outcome, season.run)
