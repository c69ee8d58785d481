"""A season's report with no server: from counter files, or from the zip that a server gave out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from pydantic import BaseModel, Field, ValidationError

from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableFile
from weirwatch_server.estimate.counter import CounterSettings
from weirwatch_server.estimate.counter.outcome import (
    FORMAT_VERSION,
    Outcome,
    make_outcome,
    same_numbers,
    to_json,
)
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.report.document import Written, counter_report, report_html
from weirwatch_server.report.spreadsheets import ESTIMATE_FILE
from weirwatch_server.seasons.archive import digest
from weirwatch_server.seasons.uploads.reading import unpacked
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


@contextmanager
def _as_folder(path: Path) -> Iterator[Path]:
    if path.is_dir() or path.suffix.lower() != ".zip":
        yield path
        return
    with TemporaryDirectory() as scratch:
        (folder := Path(scratch, path.name)).mkdir()
        for name, content in unpacked([(path.name, TableFile(path).read())]):
            (folder / name).write_bytes(content)
        yield folder


def files_report(
    path: Path,
    title: str | None,
    changes: dict[str, Any],
    spelling: Spelling,
    mapping: Path | None,
    zone: str | None,
    *,
    extra: Sequence[Path] = (),
) -> Written:
    """`changes` go on top of the settings that came with the tables, if any did."""
    with _as_folder(path) as source:
        record = read_record(source)
        settings = replace(record.settings if record else CounterSettings(), **changes)
        tables = read_counter(
            source,
            spelling,
            species=settings.species,
            mapping=mapping,
            zone=zone,
            extra=extra,
            start=settings.start,
            end=settings.end,
        )
    outcome, name = make_outcome(tables, settings), path.resolve().name
    matches = record.matches(outcome) if record else None
    status = f"Estimated from {name}."
    if record and matches is not None:
        verb = "is the same as" if matches else "DIFFERS from"
        status += f" The result {verb} the one that weirwatch {record.software} froze."
    sections = counter_report(outcome, digest(tables, settings))
    html = report_html(title or name, status, sections, simulated=outcome.result.simulated)
    return Written(html, status, outcome.result, matches)
