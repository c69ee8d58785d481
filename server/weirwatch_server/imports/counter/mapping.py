"""A user's account of an unknown layout, given once and kept."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Final, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from weirwatch.errors import InputError
from weirwatch.tables import Column, Spelling, Table, TableFile, has_columns, key, read_table
from weirwatch.tables.spelling import DateOrder, DecimalMark
from weirwatch.tables.text import as_utf8
from weirwatch_server.imports.counter.columns import TABLE_COLUMNS

MAX_MAPPING_BYTES: Final = 200_000
Name = Annotated[str, Field(max_length=200)]


class ColumnMapping(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    version: Literal[1] = 1
    table: str
    columns: dict[str, Name] = {}  # our name: the file's
    categories: dict[str, dict[Name, Name]] = {}  # our column: the file's word: ours
    constants: dict[str, Name] = {}  # our column: its value in every row
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: Name | None = None

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.table not in TABLE_COLUMNS:
            raise ValueError(f"table must be one of {', '.join(TABLE_COLUMNS)}")
        names = [column.name for column in TABLE_COLUMNS[self.table]]
        for name in (*self.columns, *self.categories, *self.constants):
            if name not in names:
                raise ValueError(f"{self.table} has no column {name!r}, only {', '.join(names)}")
        return self

    @classmethod
    def load(cls, path: Path) -> Self:
        """From a TOML file, or the JSON that the server keeps."""
        if path.stat().st_size > MAX_MAPPING_BYTES:
            raise InputError(f"{path.name}: it is over the limit of {MAX_MAPPING_BYTES:,} bytes")
        text = as_utf8(path.name, path.read_bytes())[0].decode().replace("\r\n", "\n")
        try:
            parse = json.loads if text.lstrip().startswith("{") else tomllib.loads
            return cls.model_validate(parse(text))
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f"{part}: " for part in first["loc"])
            cause = first["msg"].removeprefix("Value error, ")
            raise InputError(f"{path.name}: {place}{cause}") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path.name}: it is not valid TOML or JSON: {error}") from None

    def fits(self, file: TableFile) -> bool:
        return has_columns(file, self._as_written())

    def read(self, file: TableFile) -> Table:
        given = file.spelling
        spelling = Spelling(
            given.date_order or self.date_order,
            given.decimal or self.decimal,
            given.encoding or self.encoding,
        )
        table = read_table(TableFile(file.path, spelling, file.content), self._as_written())
        for name, value in self.constants.items():
            table.positions[name] = len(table.cells)
            table.header.append(name)
            table.cells.append([value] * len(table))
        for name, words in self.categories.items():
            if table.has(name):
                ours = {key(theirs) or theirs: word for theirs, word in words.items()}
                cells = table.written(name)
                cells[:] = [ours.get(key(cell) or cell.strip(), cell) for cell in cells]
        columns = TABLE_COLUMNS[self.table]
        table.read([(table.positions[c.name], c) for c in columns if table.has(c.name)])
        return table

    def _as_written(self) -> list[Column]:
        """The columns to find in the file, still as text, since categories are not yet ours."""
        found: list[Column] = []
        for column in TABLE_COLUMNS[self.table]:
            plain = replace(column, kind="text", choices=None, blank=True)
            if column.name in self.columns:
                found.insert(0, replace(plain, heading=self.columns[column.name], required=True))
            else:
                found.append(
                    replace(plain, required=column.required and column.name not in self.constants)
                )
        return found
