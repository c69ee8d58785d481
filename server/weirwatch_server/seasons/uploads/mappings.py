"""A site's own layouts: mapped once, and then recognised in every upload."""

import re
from collections.abc import Sequence
from typing import Annotated, Final

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import TableFile, key, open_sheets
from weirwatch.tables.header import position_of
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields, Title
from weirwatch_server.imports.counter import ColumnMapping
from weirwatch_server.imports.counter.columns import COUNT_TABLES
from weirwatch_server.imports.counter.layouts import recognise
from weirwatch_server.store.models import Season, User
from weirwatch_server.store.models.seasons import KeptMapping

_YEAR: Final = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_UNNAMED: Final = re.compile(r"(column\d+)?")


class MappingFields(Fields):
    name: Title
    header: Annotated[list[str], Field(min_length=1, max_length=2000)] = Field(
        description="The column names of the files that it is for."
    )
    mapping: ColumnMapping


def mappings_of(db: Session, river_id: int) -> list[KeptMapping]:
    """Newest first."""
    query = select(KeptMapping).filter_by(river_id=river_id).order_by(KeptMapping.id.desc())
    return list(db.scalars(query))


def _keys(header: Sequence[str]) -> set[str]:
    return {name for name in map(key, header) if not _UNNAMED.fullmatch(name)}


def lasting(mapping: ColumnMapping) -> ColumnMapping:
    """Without what names a year, which would be wrong for next year's file."""
    constants = {name: text for name, text in mapping.constants.items() if name != "year"}
    keep = {
        name: words for name, words in mapping.keep.items() if not any(map(_YEAR.search, words))
    }
    sheet = None if _YEAR.search(mapping.sheet or "") else mapping.sheet
    return mapping.model_copy(update={"constants": constants, "keep": keep, "sheet": sheet})


def _for_site(kept: KeptMapping, site_id: int) -> ColumnMapping:
    """Another site's mapping says how the columns are laid out, but not which rows are ours."""
    mapping = ColumnMapping.model_validate(kept.mapping)
    if kept.site_id in (None, site_id):
        return mapping
    constants = {n: v for n, v in mapping.constants.items() if n not in ("device", "minutes")}
    return mapping.model_copy(
        update={"constants": constants, "keep": {}, "drop": {}, "sheet": None}
    )


def mappings_for(db: Session, season: Season) -> list[KeptMapping]:
    """Those that may serve the season, with its own site's first."""
    fitting = [
        m for m in mappings_of(db, season.site.river_id) if m.species in (None, season.species)
    ]
    return sorted(fitting, key=lambda kept: kept.site_id != season.site_id)


def made_for(file: TableFile, kept: Sequence[KeptMapping]) -> list[KeptMapping]:
    """Those whose header is a row near the top of the file."""
    rows = [_keys(keys) for sheet in open_sheets(file) for _, _, keys in sheet.top[:30]]
    return [one for one in kept if _keys(one.header) in rows]


def kept_for(
    file: TableFile, kept: Sequence[KeptMapping], season: Season
) -> tuple[str, ColumnMapping] | None:
    """The name and content of the mapping made for this very header or, for an unknown layout,
    of any that fits."""
    if not kept:
        return None
    sheets = open_sheets(file)
    own = made_for(file, kept)
    if not own and recognise(file, season.species) is None:
        mappings = ((one, _for_site(one, season.site_id)) for one in kept)
        own = [one for one, mapping in mappings if mapping.columns and mapping.fits(file)]
    if not own:
        return None
    mapping = _for_site(own[0], season.site_id)
    if key(mapping.sheet or "") not in (key(sheet.title) for sheet in sheets):
        mapping = mapping.model_copy(update={"sheet": None})
    return own[0].name, mapping


def check_headings(mapping: ColumnMapping, header: Sequence[str]) -> None:
    """Raises InputError for a heading that the header lacks, or that is given two meanings."""
    keys = list(map(key, header))
    if absent := [name for name in mapping.headings if position_of(name, keys) is None]:
        raise InputError(f"the header has no column {absent[0]}")
    chosen = [heading for name in mapping.columns for heading in mapping.headings_of(name)]
    if twice := [name for name in chosen if chosen.count(name) > 1]:
        raise InputError(f"the column {twice[0]} is chosen twice")


def _one_species(mapping: ColumnMapping) -> bool:
    """Whether its choice of a count column or of rows may be a choice of species too."""
    chosen = (
        bool(mapping.columns.keys() & {"count", "up", "down"}) and "species" not in mapping.names
    )
    return mapping.table in ("", "history", *COUNT_TABLES) and (chosen or bool(mapping.keep))


def keep_mapping(
    db: Session, user: User, river_id: int, fields: MappingFields, season: Season | None = None
) -> KeptMapping:
    """Keeps it for the season's site or, with none given, for the whole river.

    It replaces the mapping that was kept there for the same header and fish.
    """
    mapping = fields.mapping
    check_headings(mapping, fields.header)
    site_id = season.site_id if season else None
    species = season.species if season and _one_species(mapping) else None
    alike = (
        one
        for one in mappings_of(db, river_id)
        if (one.site_id, _keys(one.header)) == (site_id, _keys(fields.header))
        and one.species in (None, season and season.species)
    )
    kept = next(alike, None) or KeptMapping(river_id=river_id, site_id=site_id)
    kept.name, kept.header, kept.mapping = fields.name, fields.header, mapping.model_dump()
    kept.species = species
    db.add(kept)
    audit(db, user, "mapping.keep", kept, table=mapping.table)
    return kept


def forget_mapping(db: Session, user: User, kept: KeptMapping) -> None:
    audit(db, user, "mapping.forget", kept)
    db.delete(kept)
