"""Runs the analyses that wait, off the request path."""

import logging
from collections import defaultdict
from typing import Any, Final

from sqlalchemy import select
from sqlalchemy.exc import OperationalError

from weirwatch import __version__
from weirwatch.errors import WeirwatchError
from weirwatch.json_values import plain
from weirwatch.tables import Spelling, TableError, TableFile, csv_bytes, mapped_files
from weirwatch_server.analyses.kind import MAPPING, Inputs
from weirwatch_server.analyses.kinds import kind_named
from weirwatch_server.core.child_process import in_child
from weirwatch_server.core.context import Context
from weirwatch_server.report.sections_json import pack_sections
from weirwatch_server.seasons.uploads.preview import for_a_page
from weirwatch_server.store.base import now
from weirwatch_server.store.models.analyses import Analysis, AnalysisFile

log = logging.getLogger(__name__)
MAX_MINUTES: Final = 30


def _finish(context: Context, number: int, made: dict[str, bytes], **values: Any) -> None:
    with context.session() as db:
        analysis = db.get_one(Analysis, number, with_for_update=True)
        if analysis.state != "waiting":
            return
        for name, value in (values | {"software": __version__, "computed_at": now()}).items():
            setattr(analysis, name, value)
        analysis.files += [
            AnalysisFile(origin="made", slot="", name=name, content=content)
            for name, content in made.items()
        ]


def _refuse(context: Context, number: int, cause: str, problems: list[Any] | None = None) -> None:
    _finish(context, number, {}, state="refused", refusal=cause, problems=problems or [])


def run_analysis(context: Context, number: int) -> None:
    """In this process. A fault in the files, or too little evidence, is kept as a refusal."""
    with context.session() as db:
        analysis = db.get_one(Analysis, number)
        files, spelling = defaultdict(list), Spelling(**analysis.spelling)
        for file in analysis.files:
            files[file.slot].append(TableFile(file.name, spelling, file.content))
    try:
        kind = kind_named(analysis.kind)
        options = kind.options.check(**analysis.options)
        with mapped_files(files, next(iter(files.pop(MAPPING.name, [])), None)) as mapped:
            found = kind.run(Inputs(mapped.files, analysis.year), options)
    except WeirwatchError as error:
        problems = [p for p in error.problems if p.row] if isinstance(error, TableError) else []
        return _refuse(context, number, for_a_page(str(error)), plain(problems))
    made = {name: csv_bytes(*table) for name, table in found.tables.items()}
    kept = {"result": plain(found.result), "sections": pack_sections(found.sections)}
    return _finish(context, number, made, state="done", headline=found.headline, **kept)


def run_waiting(context: Context) -> None:
    with context.session() as db:
        query = select(Analysis.id).filter_by(state="waiting").order_by(Analysis.id)
        waiting = db.scalars(query).all()
    for number in waiting:
        try:
            in_child(context, run_analysis, number, MAX_MINUTES * 60)
        except OperationalError:
            raise  # no fault of the analysis: try again
        except TimeoutError:
            _refuse(context, number, f"it ran past the limit of {MAX_MINUTES} minutes")
        except Exception:
            log.exception("analysis %s failed", number)
            _refuse(context, number, "it failed, and the server's log has the details")
