"""The rows whose changes are recorded, and what is kept of each change."""

from datetime import date
from typing import Any, Final

from pydantic import BaseModel
from sqlalchemy import inspect

from weirwatch_server.report.formats import day
from weirwatch_server.seasons.evidence.kinds import KINDS, kind_of
from weirwatch_server.store.models import Device, Season, Site
from weirwatch_server.store.models.seasons import Upload, Visit

STANDING: Final = "standing"  # whether an entry or an upload is in the estimate
_ENTRIES: Final[tuple[type[Any], ...]] = (
    Visit,
    *dict.fromkeys(kind.model for kind in KINDS.values()),
)
_EDITED: Final[dict[type[Any], tuple[str, ...]]] = {
    Season: ("start", "end", "species", "run", "settings"),
    Device: ("ladder",),
    Site: ("timezone", "length_ratios"),
}
_RECORDED: Final[tuple[type[Any], ...]] = (*_ENTRIES, Upload, *_EDITED)
MODELS: Final = {model.__tablename__: model for model in _RECORDED}


class Step(BaseModel):
    """One row's values before and after, as JSON."""

    table: str
    id: int
    before: dict[str, Any]
    after: dict[str, Any]


def _json(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def values_of(row: Any, *, before_flush: bool = False) -> dict[str, Any]:
    """The recorded values of a row of `MODELS`, as they are or as they were last stored."""

    def value(name: str) -> Any:
        history = inspect(row).attrs[name].history
        if before_flush and history.added:
            return next(iter(history.deleted), None)
        return getattr(row, name)

    if isinstance(row, Upload):
        return {STANDING: value("state") == "imported"}
    if isinstance(row, _ENTRIES):
        return {STANDING: value("withdrawn_at") is None}
    return {name: _json(value(name)) for name in _EDITED[type(row)]}


def step_of(row: Any, *, new: bool) -> Step | None:
    """What the flush under way does to a row, if that is something to record."""
    if type(row) not in _RECORDED or (new and type(row) in _EDITED):
        return None
    after = values_of(row)
    before = {STANDING: False} if new else values_of(row, before_flush=True)
    if not (names := [name for name in after if before[name] != after[name]]):
        return None
    sides = ({name: side[name] for name in names} for side in (before, after))
    return Step(table=row.__tablename__, id=row.id, before=next(sides), after=next(sides))


def _entry(row: Any, site: Site) -> str:
    when = getattr(row, "time", None) or getattr(row, "start", None)
    on = when.astimezone(site.zone).date() if when else getattr(row, "date", None)
    return ("visit" if isinstance(row, Visit) else kind_of(row).one) + (
        f" of {day(on)}" if on else ""
    )


def describe(step: Step, row: Any, site: Site) -> str:
    """The step in words, such as "added the trial of 3 Oct 2024"."""
    match row:
        case Upload():
            return f"{'imported' if step.after[STANDING] else 'withdrew'} {row.name}"
        case Season() if "settings" in step.after:
            return f"changed the settings of {row.name}"
        case Season():
            return f"set {row.name} to {row.species}, {day(row.start)} to {day(row.end)}"
        case Device():
            ladder = f"the ladder {row.ladder}" if row.ladder else "a ladder of its own"
            return f"put {row.name} on {ladder}"
        case Site():
            return f"changed the site's {'time zone' if 'timezone' in step.after else 'lengths'}"
    return f"{'added' if step.after[STANDING] else 'withdrew'} the {_entry(row, site)}"
