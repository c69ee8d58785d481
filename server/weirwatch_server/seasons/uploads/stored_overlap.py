"""Compares an upload with the counts that its site has already."""

from datetime import timedelta

from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.evidence.calendar import CONTEXT_DAYS
from weirwatch_server.imports.counter.combining import (
    FIRST_LADDER,
    as_another_ladder,
    renamed,
    under_earlier_names,
)
from weirwatch_server.imports.counter.overlaps import Answer, Overlap, Record, assume, compare
from weirwatch_server.seasons.device_names import device_labels
from weirwatch_server.seasons.frames import Window
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.seasons.tables.reported import PASSAGE_PREFIX
from weirwatch_server.store.models import Season


def stored_beside(db: Session, season: Season, new: Record) -> Record:
    """What the site has of the season's species around the upload's days, in any year."""
    tables = CounterTables()
    if len(new.days):
        margin, days = timedelta(days=CONTEXT_DAYS), new.days["day"]
        window = Window.of(season.site, days.min().date() - margin, days.max().date() + margin)
        tables = season_tables(db, season, window)
    return Record.of("the stored record", tables, season.species)


def stored_overlap(stored: Record, new: Record, species: str) -> Overlap | None:
    """With what is assumed if nobody answers, which is what 0.1.0 did unless that doubled fish."""
    if FIRST_LADDER in stored.devices and new.devices == {""}:
        new = Record.of(new.name, renamed(new.tables, {"": FIRST_LADDER}), species)
    ladders = stored.tables.devices[stored.tables.devices["ladder"] != ""]
    overlap = compare(stored, new, [*ladders["device"], *new.tables.devices["device"]])
    if overlap is None:
        return None
    overlap.assumed = assume(overlap, "replace")
    passages = stored.tables.passages
    shared = passages["time"].dt.date.between(overlap.first, overlap.last)
    shared &= passages["device"].isin(overlap.devices[0])
    if passages["id"][shared].str.fullmatch(rf"{PASSAGE_PREFIX}\d+").any():
        overlap.choices = ["same", "ladder"]  # what a device said is never replaced
    return overlap


def as_answered(
    db: Session, season: Season, tables: CounterTables, overlap: Overlap, answer: Answer | None
) -> CounterTables:
    """Notes the answer in `overlap`, and gives the upload's devices the names that it calls for."""
    if answer and answer not in overlap.choices:
        raise InputError("what a station reported cannot be replaced; enter an outage for it")
    overlap.answer = answer
    if overlap.devices[1] == [FIRST_LADDER]:
        tables = renamed(tables, {"": FIRST_LADDER})
    if answer == "ladder":
        taken = {*device_labels(db, season.site_id).values(), *overlap.devices[0]}
        # A device that the site knows, but that has no counts here, is free to be that ladder.
        return as_another_ladder(
            tables, overlap, taken - (set(overlap.devices[1]) - set(overlap.devices[0]))
        )
    # An entry that names no device replaces a day of the whole site, and needs no name.
    if overlap.outcome is None or (
        not answer and overlap.one_table == "daily" and overlap.one_device
    ):
        return tables
    return under_earlier_names(tables, overlap)
