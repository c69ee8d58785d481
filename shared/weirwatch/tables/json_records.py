"""Arrays of records in a JSON file, as rows of text."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, Final

from weirwatch.tables.file import MAX_CELLS, MAX_COLUMNS, MAX_SHEETS, TableError

MAX_JSON_BYTES: Final = 100_000_000
MAX_OBJECTS: Final = 2_000_000
_DEPTH: Final = 4  # to which records are looked for
_START: Final = re.compile(rb'\s*(?:\[\s*[\[{\]]|\{\s*["}])')
Records = tuple[list[str], list[Any]]  # the header, and the records


def is_json(content: bytes) -> bool:
    return bool(_START.match(content))


def json_tables(name: str, content: bytes) -> dict[str, Records]:
    """Each array of records, by its key. A file with an object on each line is one array."""
    if len(content) > MAX_JSON_BYTES or sum(map(content.count, (b"{", b"["))) > MAX_OBJECTS:
        limits = f"{MAX_JSON_BYTES // 10**6} MB or {MAX_OBJECTS:,} records"
        raise TableError(name, f"as JSON, it is over the limit of {limits}")
    if re.match(rb"\s*\{[^\n]*\}\s*\n\s*\{", content):
        content = b"[" + b",".join(line for line in content.splitlines() if line.strip()) + b"]"
    try:
        whole = json.loads(content, parse_int=str, parse_float=str, parse_constant=lambda _: None)
    except RecursionError:
        raise TableError(name, "this JSON is nested too deeply") from None
    except ValueError as error:
        raise TableError(name, f"it is not whole, valid JSON: {error}") from None
    tables = dict(_tables(whole, "", _DEPTH))
    if not tables:
        raise TableError(name, "this JSON holds no array of records")
    if len(tables) > MAX_SHEETS or any(len(head) > MAX_COLUMNS for head, _ in tables.values()):
        limits = f"{MAX_SHEETS} tables or {MAX_COLUMNS:,} columns"
        raise TableError(name, f"it is over the limit of {limits}")
    if sum(len(header) * len(records) for header, records in tables.values()) > MAX_CELLS:
        raise TableError(name, f"it is over the limit of {MAX_CELLS:,} cells")
    for header, records in tables.values():
        # In place, and with equal cells as one string: the objects take several times the room.
        same: dict[str, str] = {}
        for at, record in enumerate(records):
            values = map(record.get, header) if isinstance(record, dict) else record
            cells = [v if type(v) is str and v.isascii() else _text(v) for v in values]
            records[at] = tuple(map(same.setdefault, cells, cells))
    return tables


def _tables(value: Any, title: str, depth: int) -> Iterator[tuple[str, Records]]:
    if isinstance(value, list) and value:
        if all(isinstance(record, dict) for record in value):
            # Map services wrap each record, with its geometry beside it.
            records = value if _unwrapped(value[0]) is value[0] else list(map(_unwrapped, value))
            yield title, (list(dict.fromkeys(chain.from_iterable(records))), records)
        elif all(isinstance(record, list) for record in value):
            yield title, (list(map(_text, value[0])), value[1:])
    elif isinstance(value, dict):
        fields = {name.casefold(): field for name, field in value.items()}
        header, rows = fields.get("columns"), fields.get("data", fields.get("rows"))
        listed = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
        if isinstance(header, list) and isinstance(rows, list) and listed:
            yield title, (list(map(_text, header)), rows)
        elif depth:
            for name, field in value.items():
                yield from _tables(field, f"{title} {name}".strip(), depth - 1)


def _unwrapped(record: dict[str, Any]) -> dict[str, Any]:
    inner = record.get("properties", record.get("attributes"))
    return inner if isinstance(inner, dict) else record


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, list):
        return "; ".join(item for item in value if isinstance(item, str))
    return ""


def json_rows(table: Records) -> Iterator[tuple[int, list[str]]]:
    """The header is row 1, so the first record is row 2, as in a spreadsheet."""
    header, records = table
    return enumerate(map(list, chain([map(_text, header)], records)), start=1)
