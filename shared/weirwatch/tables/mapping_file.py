"""Mapping files, and their use by a command that reads several tables."""

import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Final, TypeVar

from pydantic import ValidationError

from weirwatch.errors import InputError
from weirwatch.tables.file import TableError, TableFile, quoted
from weirwatch.tables.header import has_headings
from weirwatch.tables.mapping import DATE_PARTS, TableMapping
from weirwatch.tables.text import as_utf8

MAX_MAPPING_BYTES: Final = 200_000
M = TypeVar("M", bound=TableMapping)


def load_mappings(file: TableFile, kind: type[M]) -> dict[str, M]:
    """From TOML, or the JSON that the server keeps: by section, with "" for the top level."""
    content = file.read()
    if len(content) > MAX_MAPPING_BYTES:
        raise InputError(f"{file.name}: it is over the limit of {MAX_MAPPING_BYTES:,} bytes")
    text = as_utf8(file.name, content)[0].decode().replace("\r\n", "\n")
    try:
        fields: dict[str, Any] = (json.loads if text.lstrip()[:1] == "{" else tomllib.loads)(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name}: it is not valid TOML or JSON: {error}") from None
    known = kind.model_fields.keys()
    sections = {
        name: fields.pop(name)
        for name, value in list(fields.items())
        if name not in known and isinstance(value, dict) and value.keys() & known
    }
    if fields or not sections:
        sections[""] = fields
    found = {}
    for section, own in sections.items():
        try:
            found[section] = kind.model_validate({"table": section} | own)
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f"{part}: " for part in (section, *first["loc"][:2]) if part)
            cause = first["msg"].removeprefix("Value error, ")
            raise InputError(f"{file.name}: {place}{cause}") from None
    return found


@dataclass(frozen=True)
class FilesByRole:
    """The files of a command or an analysis, by what each is for, such as `catch`."""

    files: Mapping[str, Sequence[TableFile]]

    def optional(self, role: str) -> TableFile | None:
        return next(iter(self.files.get(role, ())), None)

    def one(self, role: str) -> TableFile:
        if (file := self.optional(role)) is None:
            raise InputError(f"the {role} file is missing")
        return file

    def every(self, role: str) -> Sequence[TableFile]:
        return self.files.get(role, ())


def _part_for(shared: TableMapping, file: TableFile) -> TableMapping:
    """What is said of all the tables, without the headings that this file does not have."""
    file = file.mapped(TableMapping(sheet=shared.sheet, encoding=shared.encoding))

    def has(headings: Sequence[str]) -> bool:
        try:
            return has_headings(file, headings)
        except TableError:  # it is no table, or its own reader will refuse it
            return False

    columns = {name: own for name, own in shared.columns.items() if has(shared.headings_of(name))}
    keep, drop = (
        {heading: values for heading, values in rows.items() if has([heading])}
        for rows in (shared.keep, shared.drop)
    )
    return shared.model_copy(update={"columns": columns, "keep": keep, "drop": drop})


def _refuse_unused(name: str, mapping: TableMapping, files: Sequence[TableFile]) -> None:
    asked = {column for file in files for column in file.asked}
    if unused := sorted(mapping.names - asked - set(DATE_PARTS)):
        known = ", ".join(sorted(column for column in asked if column.isidentifier()))
        raise InputError(f"{name}: there is no column {quoted(unused[0])}, only {known}")
    # Only a sheet of counts has a device among its columns, and only it can be wide.
    if (mapping.across or mapping.repeated) and "device" not in asked:
        raise InputError(f"{name}: across and repeated are for a counter's counts, or a wide catch")


@contextmanager
def mapped_files(
    files: Mapping[str, Sequence[TableFile]], mapping_file: TableFile | None
) -> Iterator[FilesByRole]:
    """The files, each with its part of the mapping.

    A section named for a role is for that role's files. The top level is for each file that has
    the headings. When the files have been read, whatever no table made use of is refused.
    """
    found = {role: [replace(file, role=role) for file in own] for role, own in files.items()}
    if mapping_file is None:
        yield FilesByRole(found)
        return
    mappings, name = load_mappings(mapping_file, TableMapping), mapping_file.name
    shared = mappings.pop("", TableMapping())
    if shared.table:
        mappings[shared.table], shared = shared, TableMapping()
    if strange := sorted(mappings.keys() - files.keys()):
        raise InputError(f"{name}: there is no table {quoted(strange[0])}, only {', '.join(files)}")
    for role, own in found.items():
        said = mappings.get(role, TableMapping()).model_dump(
            exclude_defaults=True, exclude={"table"}
        )
        own[:] = [file.mapped(_part_for(shared, file).changed(said)) for file in own]
    every = [file for own in found.values() for file in own]
    placed = {heading for file in every for heading in file.mapping.headings}
    if absent := [heading for heading in shared.headings if heading not in placed]:
        raise InputError(f"{name}: no file has the column {', '.join(map(quoted, absent))}")
    yield FilesByRole(found)
    _refuse_unused(name, shared, every)
    for role, mapping in mappings.items():
        _refuse_unused(name, mapping, found[role])
