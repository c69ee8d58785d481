"""What was found in an upload. It is stored with it, and is the API's `findings`."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from weirwatch_server.imports.counter import ColumnMapping
from weirwatch_server.imports.counter.overlaps import Overlap


class RowProblem(BaseModel):
    row: int | None
    column: str | None
    cause: str


class Sample(BaseModel):
    header: list[str]
    rows: list[list[str]]
    days: str


class FileRead(BaseModel):
    """What was understood of one file."""

    model_config = ConfigDict(from_attributes=True)

    file: str
    layout: str
    read: bool
    table: str
    sheet: str
    headings: list[str]
    columns: dict[str, list[str]]  # ours, and the headings that give it
    own_columns: list[str]
    mapping: ColumnMapping


class Offered(BaseModel):
    """An answer to the reader's question, and the fields of a mapping that give it."""

    label: str
    changes: dict[str, Any]


class Counted(BaseModel):
    """Net fish of the season's species, before any correction."""

    days: dict[date, float] = Field(description="With sampled periods expanded to whole days.")
    seen: float = Field(description="On the season's days, as counted.")
    total: float = Field(description="The same, with sampled periods expanded.")
    stored: dict[date, float] = Field(description="What the site has already, on those days.")


class Findings(BaseModel):
    version: Literal[1] = 1
    layouts: dict[str, str] = {}  # by file
    files: list[FileRead] = []
    rows: dict[str, int] = {}  # by table
    known: dict[str, int] = {}  # rows that are already stored, and will not be stored again
    withdrawn: dict[str, int] = {}  # rows that somebody withdrew, and that stay out
    outside: dict[str, int] = {}  # rows of the season's own evidence, dated far outside it
    samples: dict[str, Sample] = {}
    counted: Counted | None = None
    overlaps: list[Overlap] = []  # between its own files
    stored: Overlap | None = None  # with what the site has already
    warnings: list[str] = []  # they go with the estimate
    notes: list[str] = []  # for the preview alone
    error: str = ""
    file: str = ""  # the one at fault
    unknown_layout: bool = False
    problems: list[RowProblem] = []
    draft: ColumnMapping | None = None  # that file's mapping so far
    choices: list[Offered] = []  # if the refusal is a question
