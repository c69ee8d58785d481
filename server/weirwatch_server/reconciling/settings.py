"""A brood year's settings. Those that describe the site's fish carry over to other years."""

from typing import Annotated, Final, Literal

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session, contains_eager

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import BLANK_IS_NONE, Fields
from weirwatch_server.estimate.reconcile import ReconcileSettings
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import River, Season, Site
from weirwatch_server.store.models.analyses import Analysis
from weirwatch_server.store.models.reconciliation import BroodSettings

Place = Literal["above", "below", "left_out"]
_Fish = Annotated[Annotated[float, Field(ge=0, le=1e8)] | None, BLANK_IS_NONE]
_USUAL: Final = ReconcileSettings()


class FishFields(Fields):
    fecundity_slope: float = Field(_USUAL.fecundity_slope, title="Eggs for each mm of length")
    fecundity_intercept: float = Field(_USUAL.fecundity_intercept, title="Eggs added to that")
    spawning_delay_days: int = Field(_USUAL.spawning_delay_days, title="Days from weir to spawning")
    degree_days: float = Field(_USUAL.degree_days, title="Degree-days to emergence, °C")
    female_share: float = Field(_USUAL.female_share, title="Female share, if not measured")
    female_length_mm: float = Field(
        _USUAL.female_length_mm, title="Female length in mm, if not measured"
    )
    fish_per_redd: float = Field(_USUAL.fish_per_redd, title="Fish for each redd")
    trap_below: Literal["weir", "river"] = Field(
        "weir", description="The trap counts the young of spawners above the weir, or of all."
    )


class BroodFields(FishFields):
    season: Annotated[int | None, BLANK_IS_NONE] = Field(
        None, description="The id of the counter's season, where the year has several."
    )
    hatchery_take: _Fish = Field(None, description="Fish taken above the weir.")
    redds: _Fish = Field(None, description="Above the weir.")
    places: dict[Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,250}$")], Place] = Field(
        {}, max_length=200, description="By kind:name of an analysis, such as carcass:Lower reach."
    )

    def for_estimator(self) -> ReconcileSettings:
        return ReconcileSettings(**self.model_dump(include=set(FishFields.model_fields)))


def analysis_key(analysis: Analysis) -> str:
    """Its name in `BroodFields.places`, which a later run of the same analysis shares."""
    return f"{analysis.kind}:{analysis.name}"


def seasons_of(db: Session, river_id: int) -> list[Season]:
    query = select(Season).join(Site).where(Site.river_id == river_id).order_by(Season.id)
    query = query.options(contains_eager(Season.site))
    return list(db.scalars(query))


def brood_settings(db: Session, river_id: int, year: int) -> BroodFields:
    """A year with none of its own takes the nearest earlier year's, or else the nearest later.

    Where a reach lies carries over. That one year's survey was left out does not.
    """
    rows = db.scalars(select(BroodSettings).filter_by(river_id=river_id)).all()
    nearest = min(rows, key=lambda row: (row.year > year, abs(row.year - year)), default=None)
    if nearest is None:
        return BroodFields()
    own = nearest.year == year
    kept = BroodFields.model_fields if own else {*FishFields.model_fields, "places"}
    fields = BroodFields(**{name: v for name, v in nearest.settings.items() if name in kept})
    places = {key: place for key, place in fields.places.items() if own or place != "left_out"}
    return fields.model_copy(update={"places": places})


def forget_exclusion(db: Session, withdrawn: Analysis) -> None:
    """Once no run of an analysis is left, a new one of the same name starts out included."""
    river_id, year, key = withdrawn.river_id, withdrawn.year, analysis_key(withdrawn)
    row = db.scalar(select(BroodSettings).filter_by(river_id=river_id, year=year))
    if row is None or row.settings.get("places", {}).get(key) != "left_out":
        return
    if key not in map(analysis_key, current_analyses(db, river_id, year)):
        places = {name: place for name, place in row.settings["places"].items() if name != key}
        row.settings = row.settings | {"places": places}


def save_settings(db: Session, by: Actor, river: River, year: int, fields: BroodFields) -> None:
    if fields.for_estimator().fecundity(fields.female_length_mm) <= 0:
        raise InputError(
            f"this fecundity gives no eggs to a female of {fields.female_length_mm:g} mm"
        )
    own = [season.id for season in seasons_of(db, river.id) if season.brood_year == year]
    if fields.season is not None and fields.season not in own:
        raise InputError(f"season: it is not one of this river's seasons of {year}")
    values = {"settings": fields.model_dump(mode="json")}
    insert = upsert(db, BroodSettings).values(river_id=river.id, year=year, **values)
    db.execute(insert.on_conflict_do_update(index_elements=["river_id", "year"], set_=values))
    audit(db, by, "reconciliation.settings", river, year=year, **values["settings"])
