"""Figures of record from outside, such as a snorkel count or an old spreadsheet's total."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.species import run_name, species_word
from weirwatch.tables import TableFile
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import BLANK_IS_NONE, Fields, Line, Species, Title
from weirwatch_server.imports.outside_figures import read_outside_figures
from weirwatch_server.store.base import MAX_ID, now
from weirwatch_server.store.models import River, User
from weirwatch_server.store.models.reporting import OutsideFigure

_Fish = Annotated[float, Field(ge=0, le=1e9)]
_Limit = Annotated[_Fish | None, BLANK_IS_NONE]


class FigureDefaults(Fields):
    """What a file's figures are of, where its own columns do not say."""

    site_id: Annotated[Annotated[int, Field(ge=1, le=MAX_ID)] | None, BLANK_IS_NONE] = Field(
        None, description="Leave it out for a figure of the whole river."
    )
    species: Species = "chinook"
    run: Line = ""
    method: Line = ""
    source: Line = Field("", description="Where it was published, or who holds it.")


class FigureFields(FigureDefaults):
    """One year's figure, in fish, with the limits of its interval if it has one."""

    year: Annotated[int, Field(ge=1800, le=2200)]
    estimate: _Fish
    low: _Limit = None
    high: _Limit = None
    method: Title

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise ValueError("give both ends of the interval, or neither")
        if self.high is not None and not (self.low or 0) <= self.estimate <= self.high:
            raise ValueError("the figure must lie within its interval")
        return self


def figures_of(river_id: int) -> Select[Any]:
    """Those that stand."""
    return select(OutsideFigure).filter_by(river_id=river_id, withdrawn_at=None)


def _key(one: FigureFields | OutsideFigure) -> tuple[object, ...]:
    return one.site_id, one.species, run_name(one.run), one.year, one.method.casefold()


def add_figures(
    db: Session, user: User, river: River, figures: Sequence[FigureFields]
) -> list[OutsideFigure]:
    """Adds all or none. Each replaces an earlier one of the same place, fish, year and method."""
    standing = {_key(one): one for one in db.scalars(figures_of(river.id))}
    added: dict[tuple[object, ...], OutsideFigure] = {}
    for fields in figures:
        if fields.site_id not in (None, *(site.id for site in river.sites)):
            raise InputError("that site is not on this river")
        if (key := _key(fields)) in added:
            raise InputError(f"{fields.year} comes twice with the method {fields.method}")
        if key in standing:
            standing[key].withdrawn_at = now()
        added[key] = OutsideFigure(river_id=river.id, user_id=user.id, **fields.model_dump())
    db.add_all(added.values())
    audit(db, user, "figure.add", river, years=[fields.year for fields in figures])
    return list(added.values())


def figures_in(file: TableFile, defaults: FigureDefaults) -> list[FigureFields]:
    """A table's figures. Its own species, run, method and source go before the defaults."""
    figures = []
    for row in read_outside_figures(file):
        values = defaults.model_dump() | row
        if not values["method"]:
            raise InputError(f"{file.name}: {row['year']} has no method; say how it was made")
        try:
            figures.append(
                FigureFields.check(**values | {"species": species_word(values["species"])})
            )
        except InputError as error:
            raise InputError(f"{file.name}: {row['year']}: {error}") from None
    return figures


def withdraw_figure(db: Session, user: User, figure: OutsideFigure) -> None:
    """It is no longer shown. The audit trail keeps it."""
    if figure.withdrawn_at is None:
        figure.withdrawn_at = now()
        detail = {name: getattr(figure, name) for name in ("year", "method", "estimate")}
        audit(db, user, "figure.withdraw", figure, **detail)
