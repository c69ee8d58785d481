"""A mapping of a counter's table, checked against that table's columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from pydantic import model_validator

from weirwatch.errors import InputError
from weirwatch.tables import Column, TableFile, TableMapping, has_columns, key, open_sheets
from weirwatch.tables.header import has_headings
from weirwatch.tables.mapping import DATE_PARTS
from weirwatch.tables.mapping_file import load_mappings
from weirwatch_server.imports.counter.columns import COUNT_TABLES, SHEET_COLUMNS, TABLE_COLUMNS


def mappable(table: str) -> list[Column]:
    """The columns that a mapping of this table may name. A blank table is one of counts."""
    own = list(TABLE_COLUMNS.get(table, ()))
    further: Sequence[Column] = SHEET_COLUMNS if table in ("", *COUNT_TABLES) else ()
    if not table or any(column.kind in ("date", "time") for column in own):
        further = [*further, *(Column(name, required=False) for name in DATE_PARTS)]
    names = {column.name for column in own}
    return own + [column for column in further if column.name not in names]


class ColumnMapping(TableMapping):
    """A `TableMapping` whose `table` is one of the counter's, or blank to have it recognised."""

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.table and self.table not in (*TABLE_COLUMNS, "half_hours"):
            raise ValueError(f"table must be one of {', '.join(TABLE_COLUMNS)}, half_hours")
        names = [column.name for column in mappable(self.table)]
        if self.table == "half_hours":
            names += ["date", "hour", "data_recorded", "data_reviewed", "observer", "time"]
            names += ["direction", "length", "confidence", *DATE_PARTS]
        if strange := sorted(self.names - set(names)):
            what = self.table or "a table of counts"
            raise ValueError(f"{what} has no column {strange[0]!r}, only {', '.join(names)}")
        return self

    @classmethod
    def load(cls, path: Path) -> Self:
        """The one mapping of a TOML file, or of the JSON that the server keeps."""
        found = cls.load_all(path)
        if len(found) > 1:
            raise InputError(f"{path.name}: it holds mappings of several tables")
        return found[0]

    @classmethod
    def load_all(cls, path: Path) -> list[Self]:
        """Each mapping of a file that may have a section for each table."""
        return list(load_mappings(TableFile(path), cls).values())

    @classmethod
    def part_of(cls, mapping: TableMapping, table: str) -> Self:
        """What a mapping of several tables says of the columns that this one has."""
        ours, said = {column.name for column in mappable(table)}, mapping.model_dump()
        for field in ("columns", "categories", "constants", "blank", "dash"):
            said[field] = {name: value for name, value in said[field].items() if name in ours}
        return cls.model_validate(said | {"table": ""})

    def fits(self, file: TableFile) -> bool:
        """Whether the file has the sheet and the headings that this names, and its table's."""
        titles = {key(sheet.title) for sheet in open_sheets(file.mapped(self._spelling()))}
        if self.sheet and key(self.sheet) not in titles:
            return False
        file = file.mapped(self)
        if self.headings and not has_headings(file, self.headings):
            return False
        own = (
            TABLE_COLUMNS.get(self.table) if self.table not in (*COUNT_TABLES, "history") else None
        )
        return own is None or has_columns(file, own)

    def _spelling(self) -> TableMapping:
        return TableMapping(encoding=self.encoding)
