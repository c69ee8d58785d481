"""A user's account of how a file is laid out, given once and kept."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from weirwatch.tables.spelling import DateOrder, DecimalMark

DATE_PARTS: Final = ("year", "month", "day_of_year")  # names that any dated table may map
UNANSWERED: Final = "?"  # stands in a draft for what the user must fill in


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Name = Annotated[str, BeforeValidator(_as_text), Field(max_length=200)]
Names = Annotated[list[Name], Field(min_length=1, max_length=2000)]
Values = Annotated[Names, BeforeValidator(_as_list)]
Meaning = Literal["zero", "missing"]


class TableMapping(BaseModel):
    """How to read a file whose layout is not recognised, or is ambiguous. All is optional.

    Attributes:
        table: Which table the file is. Blank leaves it to be recognised.
        sheet: The worksheet to read.
        columns: Our name, and the file's heading or `column 3`. Several headings are added if
            they hold numbers and joined if they hold a date; of words, the first filled is taken.
        categories: For a column of ours, the file's words and what each stands for.
        constants: For a column of ours, its value in every row.
        keep: A heading, and the values of the only rows to read.
        drop: A heading, and the values of rows to leave out.
        repeated: What to do with several rows of one day or period.
        blank: For a column of ours, whether an empty cell is zero or was not counted.
        dash: The same, for a dash.
        across: What the several count columns of a wide table stand for.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    version: Literal[1] = 1
    table: str = ""
    sheet: Name | None = None
    columns: dict[str, Name | Names] = {}
    categories: dict[str, dict[Name, Name]] = {}
    constants: dict[str, Name] = {}
    keep: dict[Name, Values] = {}
    drop: dict[Name, Values] = {}
    repeated: Literal["add", "first", "last"] | None = None
    blank: dict[str, Meaning] = {}
    dash: dict[str, Meaning] = {}
    across: Literal["years", "species", "hours", "devices"] | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: Name | None = None

    def headings_of(self, name: str) -> list[str]:
        """The file's headings for one of our columns. R leaves the first heading empty."""
        given = self.columns.get(name, [])
        return [heading or "column 1" for heading in ([given] if isinstance(given, str) else given)]

    @property
    def names(self) -> set[str]:
        """Each of our columns that it speaks of."""
        return {*self.columns, *self.categories, *self.constants, *self.blank, *self.dash}

    @property
    def headings(self) -> list[str]:
        """Each of the file's headings that it speaks of."""
        mapped = [heading for name in self.columns for heading in self.headings_of(name)]
        return [*mapped, *self.keep, *self.drop]

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """With these fields set. Entries are added to the fields that hold several."""
        fields = self.model_dump()
        for name, value in changes.items():
            fields[name] = fields[name] | value if isinstance(fields[name], dict) else value
        return self.model_validate(fields)

    def as_toml(self, section: str = "") -> str:
        """As a mapping file holds it. `section` names the table, in a file for several."""
        return "\n".join(toml_lines(self.model_dump(exclude_defaults=True), section))


def toml_lines(fields: Mapping[str, Any], section: str = "") -> Iterator[str]:
    """A line for each entry, with dotted keys, so that lines can be added in any order."""
    for name, value in fields.items():
        bare = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml_value(name)
        dotted = f"{section}.{bare}" if section else bare
        if isinstance(value, Mapping):
            yield from toml_lines(value, dotted)
        else:
            yield f"{dotted} = {_toml_value(value)}"


def _toml_value(value: Any) -> str:
    one = value[0] if isinstance(value, list) and len(value) == 1 else value
    text = json.dumps(one, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f]", lambda control: f"\\u{ord(control[0]):04x}", text)
