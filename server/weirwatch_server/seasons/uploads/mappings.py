"""A river's own layouts: mapped once, and then recognised in every upload."""

from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Final

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import Column, TableFile, has_columns, key, read_table
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields, Title
from weirwatch_server.imports.counter import TABLE_COLUMNS, ColumnMapping, UnknownLayoutError
from weirwatch_server.seasons.uploads.reading import Mapped
from weirwatch_server.store.models import Site, User
from weirwatch_server.store.models.seasons import KeptMapping

MAX_WORDS: Final = 60  # that the page offers to translate, in one column


class MappingFields(Fields):
    name: Title
    header: Annotated[list[str], Field(min_length=1, max_length=2000)] = Field(
        description="The column names of the files that it is for."
    )
    mapping: ColumnMapping


@dataclass(frozen=True)
class Vocabulary:
    """The words that a file uses in a column, and those that they may stand for."""

    column: str
    rows: dict[str, int]
    ours: list[str]
    understood: dict[str, str]


def mappings_of(db: Session, river_id: int) -> list[KeptMapping]:
    query = select(KeptMapping).filter_by(river_id=river_id).order_by(KeptMapping.id.desc())
    return list(db.scalars(query))


def kept_mappings(db: Session, river_id: int) -> list[Mapped]:
    rows = mappings_of(db, river_id)
    return [Mapped(row.name, row.header, ColumnMapping.model_validate(row.mapping)) for row in rows]


def mapping_for(db: Session, river_id: int, header: list[str]) -> KeptMapping | None:
    wanted = set(map(key, header))
    return next((m for m in mappings_of(db, river_id) if set(map(key, m.header)) == wanted), None)


def keep_mapping(db: Session, user: User, river_id: int, fields: MappingFields) -> KeptMapping:
    """It replaces the river's mapping of the same header, if there is one."""
    mapping, headings = fields.mapping, fields.mapping.headings
    if absent := [name for name in headings if key(name) not in map(key, fields.header)]:
        raise InputError(f"the header has no column {absent[0]}")
    if twice := [name for name in headings if headings.count(name) > 1]:
        raise InputError(f"the column {twice[0]} is chosen twice")
    kept = mapping_for(db, river_id, fields.header) or KeptMapping(river_id=river_id)
    kept.name, kept.header, kept.mapping = fields.name, fields.header, mapping.model_dump()
    db.add(kept)
    audit(db, user, "mapping.keep", kept, table=mapping.table)
    return kept


def forget_mapping(db: Session, user: User, kept: KeptMapping) -> None:
    audit(db, user, "mapping.forget", kept)
    db.delete(kept)


def header_of(file: TableFile) -> list[str]:
    return UnknownLayoutError(file).header


def guessed_columns(table: str, header: list[str]) -> dict[str, str]:
    theirs = {key(name): name for name in header}
    found = (
        (column.name, theirs.get(key(name)))
        for column in TABLE_COLUMNS[table]
        for name in reversed(column.headings)
    )
    return {ours: name for ours, name in found if name}


def vocabularies(file: TableFile, mapping: ColumnMapping, site: Site) -> list[Vocabulary]:
    found = []
    for column in TABLE_COLUMNS[mapping.table]:
        choices = {s: s for s in site.species} if column.name == "species" else column.choices
        written = Column(
            "word", blank=True, heading=next(iter(mapping.headings_of(column.name)), None)
        )
        if choices and written.heading and has_columns(file, [written]):
            rows = Counter(filter(None, read_table(file, [written])["word"])).most_common(MAX_WORDS)
            known = {**choices, **mapping.categories.get(column.name, {})}
            meanings = {key(word) or word: ours for word, ours in known.items()}
            understood = {word: meanings.get(key(word) or word, "") for word, _ in rows}
            ours = list(dict.fromkeys(choices.values()))
            found.append(Vocabulary(column.name, dict(rows), ours, understood))
    return found
