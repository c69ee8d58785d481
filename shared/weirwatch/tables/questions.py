"""Refusals that a mapping can answer, each with a draft of that mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from weirwatch.tables.file import Problem, TableError, TableFile, quoted
from weirwatch.tables.mapping import UNANSWERED, TableMapping, toml_lines


@dataclass(frozen=True)
class Choice:
    """One answer: when it is the right one, and the fields of a mapping that say so."""

    label: str
    changes: Mapping[str, Any]


class MappingNeededError(TableError):
    """The file cannot be read until the user says more about it.

    Attributes:
        header: The file's headings, as a mapping names them.
        missing: Our columns that were not found.
        draft: The mapping so far. It guesses no count, only a lone column of dates.
        choices: The answers to choose among, if the refusal is a question.
    """

    def __init__(
        self,
        file: TableFile,
        problems: Sequence[Problem] | str,
        *,
        name: str = "",
        header: Sequence[str] = (),
        missing: Sequence[str] = (),
        draft: TableMapping | None = None,
        choices: Sequence[Choice] = (),
    ) -> None:
        super().__init__(name or file.name, problems)
        self.header, self.missing, self.choices = list(header), list(missing), list(choices)
        self.draft, self.role = draft or file.mapping, file.role
        self.remedy = remedy([self])

    def draft_lines(self) -> list[str]:
        """No answer is filled in, so a draft that is used unedited is refused again."""
        known = {n: own for n, own in self.draft.columns.items() if own in self.header}
        shown = self.draft.changed({"columns": dict.fromkeys(self.missing, UNANSWERED) | known})
        lines = shown.changed({"table": ""} if self.role else {}).as_toml(self.role).splitlines()
        if self.missing:
            headings = ", ".join(map(quoted, self.header[:60]))
            lines.insert(0, f"# Put one of these in place of each {UNANSWERED}: {headings}")
        if self.missing and self.choices:
            lines.append(f"# Or delete the line with the {UNANSWERED}, if this is so.")
        for choice in self.choices:
            lines.append(f"# {' '.join(choice.label.split())}:")
            lines += [f"#   {line}" for line in toml_lines(choice.changes, self.role)]
        return lines


def remedy(errors: Sequence[MappingNeededError]) -> str:
    """One mapping file for all these refusals, as the command line prints it."""
    ask = ", remove the # before the right answer" * any(error.choices for error in errors)
    lines = [line for error in errors for line in error.draft_lines()]
    return "\n".join([f"Save this as mapping.toml{ask}, and give it with --mapping:", "", *lines])
