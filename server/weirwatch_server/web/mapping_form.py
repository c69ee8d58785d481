"""A mapping as the boxes of a form, and back."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, Final

from weirwatch.errors import InputError
from weirwatch.species import species_word
from weirwatch.tables import (
    Column,
    TableFile,
    TableMapping,
    has_columns,
    key,
    open_sheets,
    read_table,
)
from weirwatch.tables.header import labels, likeliest_header
from weirwatch_server.imports.counter import ColumnMapping, mappable
from weirwatch_server.imports.counter.columns import COUNT_TABLES, SHEET_COLUMNS
from weirwatch_server.store.models import Site

MAX_WORDS: Final = 60  # that the page offers to translate, in one column
BLANK: Final = "(blank)"
SEVERAL: Final = ("date", "count", "up", "down")  # which may be made of several columns
TALLIES: Final = ("count", "up", "down")
_USUAL: Final = ("date", "count", "up", "down", "direction", "species", "device", "time", "minutes")
_NO_PASSAGE: Final = "none"


@dataclass(frozen=True)
class Vocabulary:
    """The words that a file uses in a column, and those that they may stand for."""

    column: str
    rows: dict[str, int]
    ours: list[str]
    understood: dict[str, str]


def is_counts(table: str) -> bool:
    return table in ("", *COUNT_TABLES)


def columns_of(table: str) -> list[Column]:
    """What the form offers. The tables of counts all take the same columns."""
    return mappable("" if is_counts(table) else table)


def is_usual(column: Column, mapping: ColumnMapping) -> bool:
    """Whether the form shows it without being asked to."""
    if is_counts(mapping.table):
        return column.name in (*_USUAL, *mapping.names)
    return column.required or column.name in ("device", *mapping.names)


def sheet_only(file: TableFile, mapping: ColumnMapping) -> TableFile:
    """The file with all its rows, but opened as the mapping says."""
    return file.mapped(TableMapping(sheet=mapping.sheet, encoding=mapping.encoding))


def header_of(file: TableFile) -> list[str]:
    """The headings of the first sheet that has any, each by a name that a mapping can use."""
    names = next(filter(None, (likeliest_header(sheet)[1] for sheet in open_sheets(file))), [])
    while names and not names[-1]:
        names = names[:-1]
    return labels(names)


def guessed(table: str, header: list[str], start: ColumnMapping) -> ColumnMapping:
    """`start` as a mapping of this table, with the columns whose headings speak for themselves."""
    names = {column.name for column in columns_of(table)}
    fields: dict[str, Any] = start.model_dump() | {"table": table}
    for part in ("columns", "categories", "constants", "blank", "dash"):
        fields[part] = {name: value for name, value in fields[part].items() if name in names}
    taken = {key(heading) for name in fields["columns"] for heading in start.headings_of(name)}
    free = {key(name): name for name in header if key(name) not in taken}
    for column in SHEET_COLUMNS if is_counts(table) else columns_of(table):
        heading = next((key(name) for name in column.headings if key(name) in free), None)
        said = column.name in (*fields["columns"], *fields["constants"])
        if heading and not said and not (start.across and column.name in TALLIES):
            fields["columns"][column.name] = free.pop(heading)
    return ColumnMapping.model_validate(fields)


def _rows(typed: dict[str, str], rule: str) -> dict[str, list[str]]:
    found = {}
    for box, heading in typed.items():
        if box.startswith(f"{rule}:"):
            words = [word.strip() for word in typed.get(f"{rule}-words:{box[5:]}", "").split(";")]
            if not any(words):
                raise InputError(f"Say which values of {heading} are meant.")
            found[heading] = ["" if word == BLANK else word for word in words if word]
    return found


def typed_mapping(typed: dict[str, str]) -> dict[str, Any]:
    """The fields of a mapping. Boxes are named column:OURS, also:OURS:HEADING, constant:OURS,
    word:OURS:THEIRS, and keep:N or drop:N beside keep-words:N or drop-words:N."""
    columns: dict[str, list[str]] = defaultdict(list)
    constants, categories = {}, defaultdict[str, dict[str, str]](dict)
    for box, value in typed.items():
        match box.split(":", 2):
            case ["column", ours] | ["also", ours, _] if value not in columns[ours]:
                columns[ours].append(value)
            case ["constant", ours]:
                constants[ours] = value
            case ["word", ours, theirs]:
                categories[ours][theirs] = value
    tallies = [name for name in TALLIES if name in columns] or ["count"]
    return {
        "table": typed.get("table", ""),
        "columns": {ours: own[0] if len(own) == 1 else own for ours, own in columns.items()},
        "constants": {ours: value for ours, value in constants.items() if ours not in columns},
        "categories": categories,
        **{rule: _rows(typed, rule) for rule in ("keep", "drop")},
        **{name: typed.get(name) for name in ("sheet", "repeated", "across")},
        **{
            sign: dict.fromkeys(tallies, typed[sign]) for sign in ("blank", "dash") if sign in typed
        },
    }


def vocabularies(file: TableFile, mapping: ColumnMapping, site: Site) -> list[Vocabulary]:
    """For each mapped column that takes only certain words."""
    found, file = [], sheet_only(file, mapping)
    for column in columns_of(mapping.table):
        choices = {s: s for s in site.species} if column.name == "species" else column.choices
        written = Column(
            "word", blank=True, heading=next(iter(mapping.headings_of(column.name)), None)
        )
        if not (choices and written.heading and has_columns(file, [written])):
            continue
        rows = dict(
            Counter(filter(None, read_table(file, [written])["word"])).most_common(MAX_WORDS)
        )
        known = {word: ours or _NO_PASSAGE for word, ours in choices.items()}
        ours = list(dict.fromkeys(known.values()))
        if column.name == "species":
            known |= {word: species_word(word) for word in rows if species_word(word) in choices}
        known |= mapping.categories.get(column.name, {})
        meanings = {key(word) or word: meaning for word, meaning in known.items()}
        understood = {word: meanings.get(key(word) or word, "") for word in rows}
        found.append(Vocabulary(column.name, rows, ours, understood))
    return found
