"""Mapping files, and their use by a command that reads several tables."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Final, TypeVar

from pydantic import ValidationError

from weirwatch.errors import InputError
from weirwatch.tables.file import TableFile, quoted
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


def _part_for(shared: TableMapping, file: TableFile) -> TableMapping:
    """What is said of all the tables, without the headings that this file does not have."""
    file = file.mapped(shared.model_copy(update={"columns": {}, "keep": {}, "drop": {}}))
    columns = {n: h for n, h in shared.columns.items() if has_headings(file, shared.headings_of(n))}
    keep, drop = (
        {heading: values for heading, values in rows.items() if has_headings(file, [heading])}
        for rows in (shared.keep, shared.drop)
    )
    return shared.model_copy(update={"columns": columns, "keep": keep, "drop": drop})


@contextmanager
def mapped_files(
    files: Mapping[str, TableFile], mapping_file: TableFile | None
) -> Iterator[dict[str, TableFile]]:
    """The files by their roles, such as `catch`, each with its part of the mapping.

    A section named for a role is for that file. The top level is for each file that has the
    headings. When the files have been read, whatever no table made use of is refused.
    """
    mappings = load_mappings(mapping_file, TableMapping) if mapping_file else {}
    name = mapping_file.name if mapping_file else ""
    shared = mappings.pop("", TableMapping())
    if shared.table:
        mappings[shared.table], shared = shared, TableMapping()
    if strange := sorted(mappings.keys() - files.keys()):
        raise InputError(f"{name}: there is no table {quoted(strange[0])}, only {', '.join(files)}")
    found = {role: replace(file, role=role) for role, file in files.items()}
    if mapping_file is None:
        yield found
        return
    for role, file in found.items():
        own = mappings.get(role, TableMapping()).model_dump(exclude_defaults=True)
        found[role] = file.mapped(_part_for(shared, file).changed(own))
    placed = {heading for file in found.values() for heading in file.mapping.headings}
    if absent := [heading for heading in shared.headings if heading not in placed]:
        raise InputError(f"{name}: no file has the column {', '.join(map(quoted, absent))}")
    yield found
    every = {column for file in found.values() for column in file.asked}
    for mapping, asked in [(shared, every), *((m, found[r].asked) for r, m in mappings.items())]:
        if mapping.across or mapping.repeated:
            raise InputError(f"{name}: across and repeated are only for a counter's counts")
        if unused := sorted(mapping.names - asked - set(DATE_PARTS)):
            known = ", ".join(sorted(column for column in asked if column.isidentifier()))
            raise InputError(f"{name}: there is no column {quoted(unused[0])}, only {known}")
