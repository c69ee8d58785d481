"""What a column must hold, and the conversion of its cells."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from weirwatch.tables import dates, numbers
from weirwatch.tables.spelling import DateOrder, DecimalMark

Kind = Literal["text", "word", "integer", "number", "flag", "date", "time", "clock"]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014"})
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>", ".", *DASHES})
SPREADSHEET_ERROR = re.compile(r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#+)", re.I)
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b"))


def key(name: str) -> str:
    """A name without case, spaces or punctuation: `Length [cm]` and `length_cm` are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Column:
    """A column to look for, by `name` or else by the first of `aliases` that is there.

    Kinds: `text` as written; `word`, lower case with underscores; `integer`; `number`; `flag`,
    a bool; `date`; `time`, a datetime; `clock`, a timedelta since midnight. A missing cell is
    None, which `blank` allows; by default only a column that is not `required` allows it.
    `choices` maps each accepted spelling, compared by `key`, to its value.
    """

    name: str
    kind: Kind = "text"
    aliases: Sequence[str] = ()
    required: bool = True
    blank: bool | None = None
    minimum: float | None = None
    maximum: float | None = None
    choices: Mapping[str, Any] | None = None
    heading: str | None = None  # the only name to look for, where a user has said what it is

    @property
    def headings(self) -> Sequence[str]:
        return [self.heading] if self.heading else [self.name, *self.aliases]

    @property
    def may_be_blank(self) -> bool:
        return not self.required if self.blank is None else self.blank


def date_column(columns: Sequence[Column]) -> Column | None:
    """The column that says when each row was: the first required one of a date or a time."""
    return next((c for c in columns if c.kind in ("date", "time") and c.required), None)


@dataclass(frozen=True)
class Habits:
    """How the file spells numbers and dates, as far as it or the user has said."""

    mark: DecimalMark | None
    points: bool
    orders: list[DateOrder]


def tidy(cell: str) -> str:
    if not cell.isascii() or "\x00" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return cell.strip()


def at_once(column: Column, cells: Sequence[str]) -> list[Any] | None:
    """A long column of ids or of ISO times, in which no cell needs a look of its own; or None."""
    if len(cells) < 2_000 or column.choices is not None or len(set(cells[:1_000])) < 500:
        return None
    if column.kind == "time":
        return dates.iso_times(cells)
    plain = column.kind == "text" and not column.may_be_blank and all(cells)
    return list(cells) if plain and re.fullmatch(r"[A-Za-z0-9_-]*", "".join(cells)) else None


def converter(column: Column, cells: Sequence[str], habits: Habits) -> Callable[[str], Any]:
    """A function from a tidy cell to its value, which raises ValueError with the cause."""
    parse = _parser(column, cells, habits)
    # NA may be a reader's initials, so text that must be there is taken as written.
    literal = column.kind == "text" and not column.may_be_blank and column.choices is None
    missing = {""} if literal else MISSING - {c.lower() for c in column.choices or ()}

    def convert(cell: str) -> Any:
        if len(cell) < 5 and cell.lower() in missing:
            if column.may_be_blank:
                return None
            raise ValueError("is missing" if not cell else "stands where a value is needed")
        if cell[0] == "#" and SPREADSHEET_ERROR.fullmatch(cell):
            if column.kind in ("text", "word") and column.may_be_blank:
                return None
            raise ValueError("is a spreadsheet's error, and no value; mend it or leave it blank")
        return parse(cell)

    return convert


def _parser(column: Column, cells: Sequence[str], habits: Habits) -> Callable[[str], Any]:
    if column.choices is not None:
        return _chooser(column.choices)
    match column.kind:
        case "integer" | "number":
            return lambda cell: _number(cell, column, habits)
        case "time":
            return dates.time_parser(habits.orders)
        case "date":
            return lambda cell: dates.parse_time(cell, habits.orders).date()
        case "clock":
            packed = any(c.isdecimal() and (len(c) > 2 or int(c) > 24) for c in cells)
            return lambda cell: dates.parse_clock(cell, packed=packed)
        case "flag":
            return _flag
        case "word":
            return lambda cell: re.sub(r"[\s_-]+", "_", cell.casefold())
    return _text


def _text(cell: str) -> str:
    # Undoes the apostrophe with which the writer keeps text from being run as a formula.
    return cell[1:] if cell[0] == "'" and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def _flag(cell: str) -> bool:
    if cell.lower() not in _FLAGS:
        raise ValueError("is neither true nor false")
    return _FLAGS[cell.lower()]


def _chooser(choices: Mapping[str, Any]) -> Callable[[str], Any]:
    def plainly(spelling: str) -> str:
        # Punctuation tells 1.0 from 10 and -1 from 1, and is all there is to + or ?.
        found = numbers.readings(spelling)
        return repr(found["point"]) if "point" in found else key(spelling) or spelling

    known = {plainly(spelling): value for spelling, value in choices.items()}

    def choose(cell: str) -> Any:
        if plainly(cell) not in known:
            raise ValueError(f"is not one of {', '.join(choices)}")
        return known[plainly(cell)]

    return choose


def _number(cell: str, column: Column, habits: Habits) -> float:
    whole = column.kind == "integer"
    value = numbers.parse_number(cell, habits.mark, whole=whole, points=habits.points)
    if column.minimum is not None and value < column.minimum:
        raise ValueError(f"is below {column.minimum:g}")
    if column.maximum is not None and value > column.maximum:
        raise ValueError(f"is above {column.maximum:g}")
    return int(value) if whole else value
