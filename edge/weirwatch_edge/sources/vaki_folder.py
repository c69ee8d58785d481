"""A followed folder of Riverwatcher exports, which may grow, overlap and return relabelled."""

from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path
from typing import Final

from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableError, TableFile
from weirwatch.tables.text import as_utf8
from weirwatch.vaki import Export, VakiSettings, coverage_warnings, export_events, read_export
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FollowedFile, check_folder, follow
from weirwatch_edge.sources.vaki_config import VakiFolderConfig

MOST_NOTICES: Final = 10
LINES_IN_ROW: Final = 4  # the Image field may hold line breaks


def run(config: VakiFolderConfig, context: SourceContext) -> None:
    follow(context, config, partial(_read, config, context))


def check(config: VakiFolderConfig) -> list[Finding]:
    findings = check_folder(config)
    if findings[0].ok and (path := config.newest()):
        try:
            rows = _export(config, path, UTC).rows
        except InputError as error:
            fix = "Mend it, or move it away if it is no export. Its fish are not counted."
            return [*findings, Finding(False, str(error), fix)]
        last = max((row.written for row in rows), default=None)
        text = f"its last row is of {last:%Y-%m-%d %H:%M}" if last else "it has no row yet"
        findings.append(Finding(True, f"{path.name} can be read, and {text}"))
    return findings


def _export(config: VakiFolderConfig, path: Path, zone: tzinfo) -> Export:
    spelling = Spelling(config.date_order, config.decimal, config.encoding)
    return read_whole_rows(TableFile(path, spelling), config, zone)


def _read(config: VakiFolderConfig, context: SourceContext, file: FollowedFile) -> None:
    export = _export(config, file.path, context.zone)
    events, memory = export_events(
        export, context.device, read_at=context.now(), recall=context.recall
    )
    told = file.progress or []
    warnings = (export.warnings + coverage_warnings(export))[:MOST_NOTICES]
    # A file that grows changes the numbers in its warnings, but not their news.
    gists = ["".join(filter(str.isalpha, warning)) for warning in warnings]
    file.commit(events, gists, memory)
    for warning, gist in zip(warnings, gists, strict=True):
        if events and gist not in told:
            context.notice(warning)


def read_whole_rows(file: TableFile, settings: VakiSettings, zone: tzinfo | None) -> Export:
    """As `read_export`, but a last row that is still being written is left for later."""
    content = file.read()
    if content.startswith(b"PK"):
        return read_export(TableFile(file.path, file.spelling, content), settings, zone)
    try:
        export = read_export(TableFile(file.path, file.spelling, content), settings, zone)
    except TableError as error:
        lines = as_utf8(file.name, content, file.spelling.encoding)[0].splitlines(keepends=True)
        row = error.problems[0].row or 0
        unfinished = b"".join(lines[row - 1 :])
        cut = not unfinished.endswith((b"\r", b"\n")) or unfinished.count(b'"') % 2
        if row < 2 or not cut or len(lines) - row >= (LINES_IN_ROW if b'"' in unfinished else 1):
            raise
        spelling = Spelling(file.spelling.date_order, file.spelling.decimal)
        export = read_export(
            TableFile(file.path, spelling, b"".join(lines[: row - 1])), settings, zone
        )
        export.warnings.append(f"{file.name}, row {row}: it is unfinished, and is not yet counted")
        return export
    # The table reader knows a short last row by the others, so it cannot if there are none.
    lone = len(export.rows) == 1 and export.layout == "riverwatcher"
    if lone and export.rows[0].position is None and not content.endswith((b"\r", b"\n")):
        export.rows.clear()
    return export
