"""A season's report with no server: from counter files, or from the zip that a server gave out."""

from pathlib import Path
from typing import Any, Final

from pydantic import BaseModel, Field, ValidationError

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterSettings
from weirwatch_server.report.outcome import FORMAT_VERSION, Outcome, same_numbers, to_json
from weirwatch_server.report.spreadsheets import ESTIMATE_FILE
from weirwatch_server.settings import first_fault

MAX_RECORD_BYTES: Final = 10 * 2**20


class Record(BaseModel):
    """The `estimate.json` beside a server's tables."""

    version: int = Field(le=FORMAT_VERSION)
    settings: CounterSettings
    software: str = ""
    result: dict[str, Any] | None = None  # of a final version

    def matches(self, outcome: Outcome) -> bool | None:
        """Whether it is the frozen result, if there is one and its settings were used."""
        if self.result is None or outcome.settings != self.settings:
            return None
        # Reading files can add warnings of its own.
        frozen = {name: value for name, value in self.result.items() if name != "warnings"}
        return same_numbers(frozen, to_json(outcome)["result"])


def read_record(folder: Path) -> Record | None:
    path = folder / ESTIMATE_FILE
    if not path.is_file():
        return None
    if path.stat().st_size > MAX_RECORD_BYTES:
        raise InputError(f"{path.name}: it is over the limit of {MAX_RECORD_BYTES // 2**20} MB")
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    try:
        # The name is a natural one for the saved output of `estimate counter --json`, too.
        return Record.model_validate_json(content) if b'"settings"' in content else None
    except ValidationError as error:
        raise InputError(f"{path.name}: {first_fault(error)}") from None
