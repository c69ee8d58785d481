"""What a kind of analysis needs, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy.orm import Session

from weirwatch.tables import FilesByRole
from weirwatch_server.core.fields import Fields
from weirwatch_server.report import Section
from weirwatch_server.store.models.analyses import Analysis

# By slot: each file's name and content.
Files = Mapping[str, Sequence[tuple[str, bytes]]]


@dataclass(frozen=True)
class Slot:
    """A place for a file. Its name is the field of the form and of the API."""

    name: str
    label: str
    hint: str = ""
    required: bool = False
    many: bool = False


MAPPING = Slot("mapping", "Mapping", "A TOML file that names the columns, if they are not known.")


@dataclass(frozen=True)
class Inputs(FilesByRole):
    year: int | None = None  # the brood year, for a file that holds several


@dataclass(frozen=True)
class Findings:
    headline: str  # one line, for lists
    result: Any  # kept as the command's --json would print it
    sections: Sequence[Section]
    # Tables to download, by the name of a CSV file: header and rows.
    tables: Mapping[str, tuple[Sequence[str], Iterable[Sequence[Any]]]] = field(
        default_factory=dict
    )


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    about: str
    slots: Sequence[Slot]
    # The form is made from these fields: their titles, descriptions, choices and defaults.
    options: type[Fields]
    # Given the inputs and checked options. It runs in a child process, with no database.
    run: Callable[[Inputs, Any], Findings]
    # Turns the server's own records into further files, which are kept with the run.
    gather: Callable[[Session, Analysis], Files] | None = None
