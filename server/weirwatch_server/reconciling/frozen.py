"""The other analyses and the reconciliation that are frozen with a season's final version."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from weirwatch.json_values import plain
from weirwatch_server.core.context import Context
from weirwatch_server.reconciling.brood import (
    Brood,
    Reconciled,
    find_brood,
    reconcile_brood,
    same_fish,
)
from weirwatch_server.report import Section, Warnings
from weirwatch_server.report.reconciliation import reconciliation_sections
from weirwatch_server.report.sections_json import pack_sections, unpack_sections
from weirwatch_server.seasons.estimates import versions
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.models import Season, User
from weirwatch_server.store.models.analyses import Analysis
from weirwatch_server.store.models.seasons import FinalVersion


@dataclass(frozen=True)
class Frozen:
    """What a version keeps beside its counter estimate, as JSON.

    Attributes:
        sources: The ids of the analyses, which never change, and the settings.
        shown: The reconciliation as the API gives it, or None if there was nothing to reconcile.
        packed: Its sections of the report.
    """

    sources: dict[str, Any]
    shown: dict[str, Any] | None
    packed: dict[str, Any]

    @property
    def sections(self) -> list[Section]:
        """The reconciliation, as it was shown."""
        return unpack_sections(self.packed)


def frozen_with(version: FinalVersion) -> Frozen | None:
    """None for a version that 0.1.0 made, which froze the counter's estimate alone."""
    return Frozen(**version.reconciliation) if version.reconciliation else None


def season_analyses(db: Session, season: Season) -> list[Analysis]:
    """The current analyses of the season's brood year, but none of another species or run."""
    found = current_analyses(db, season.site.river_id, season.brood_year)
    return [one for one in found if same_fish(one, season)]


def _brood(db: Session, season: Season) -> Brood:
    return find_brood(db, season.site.river, season.brood_year, like=season)


def _has_sources(brood: Brood) -> bool:
    entered = (brood.fields.redds, brood.fields.hatchery_take)
    return any(one.place != "left_out" for one in brood.analyses) or entered != (None, None)


def _sources(db: Session, season: Season) -> dict[str, Any]:
    brood = _brood(db, season)
    settings = brood.fields.model_dump(mode="json", exclude={"season", "places"})
    return {
        "analyses": [one.id for one in season_analyses(db, season)],
        "places": {one.key: one.place for one in brood.analyses if one.place != "left_out"},
        "settings": settings if _has_sources(brood) else {},
    }


def sources_changed(db: Session, version: FinalVersion) -> bool:
    """Whether the season's analyses or reconciliation settings differ from the version's."""
    today, frozen = _sources(db, version.season), frozen_with(version)
    return today != frozen.sources if frozen else any(today.values())


def shown(done: Reconciled) -> dict[str, Any]:
    """A reconciliation in the API's JSON."""
    brood = done.brood
    return {
        "year": brood.year,
        "season_id": brood.season.id if brood.season else None,
        "version": done.version,
        "analyses": [{"id": o.analysis.id, "key": o.key, "place": o.place} for o in brood.analyses],
        "settings": brood.fields.model_dump(mode="json"),
        "refusal": done.refusal,
        "result": plain(done.result),
    }


def reconcile_season(db: Session, season: Season, *, latest: bool = False) -> Reconciled | None:
    """The season against its year's other sources, or None if there is none.

    Args:
        latest: Use the latest counter estimate even where a final version stands.
    """
    brood = _brood(db, season)
    river = season.site.river
    return reconcile_brood(db, river, brood, latest=latest) if _has_sources(brood) else None


def report_sections(done: Reconciled | None) -> Sequence[Section]:
    """The reconciliation's part of a season report."""
    if done is None:
        return []
    if done.result is None:
        return [Section("Reconciliation", [Warnings([f"There is none: {done.refusal}."])], 70)]
    first, *rest = reconciliation_sections(done.result, cautions=False)
    notes = [" ".join(done.notes)] if done.notes else []
    return [Section(first.title, [*first.blocks, *notes], first.order), *rest]


def finalise(db: Session, user: User, season: Season, note: str) -> FinalVersion:
    """Asks for a version, which a new survey justifies as much as a new count does."""
    last = versions.latest_final(db, season)
    changed = last is not None and sources_changed(db, last)
    return versions.ask_version(db, user, season, note, others_changed=changed)


def complete_version(context: Context, version_id: int) -> None:
    """Freezes a version that was asked for, in one transaction, or redoes a frozen one."""
    with context.session() as db:
        version = db.get_one(FinalVersion, version_id)
        if version.state != "pending":
            versions.redo(version)
        elif versions.freeze(db, version):
            done = reconcile_season(db, version.season)
            packed = pack_sections(report_sections(done))
            frozen = Frozen(_sources(db, version.season), shown(done) if done else None, packed)
            version.reconciliation = vars(frozen)
