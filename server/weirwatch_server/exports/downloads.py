"""A season's files, from its latest estimate or from a final version."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final, Literal

from sqlalchemy.orm import Session

from weirwatch.errors import NotEstimableError
from weirwatch.tables import csv_bytes, xlsx_bytes
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.exports import analyses_section, visits_section
from weirwatch_server.imports.counter import export_tables
from weirwatch_server.reconciling import frozen
from weirwatch_server.report import Section, Warnings
from weirwatch_server.report.document import counter_report, report_html
from weirwatch_server.report.formats import number, when
from weirwatch_server.report.one_run import run_headline
from weirwatch_server.report.sections import Block
from weirwatch_server.report.spreadsheets import day_sheet, estimate_sheets, tables_zip
from weirwatch_server.seasons.estimates.cache import wanted_estimate
from weirwatch_server.seasons.estimates.published import Published, fish_name, publish
from weirwatch_server.seasons.estimates.summaries import grandtab
from weirwatch_server.seasons.estimates.versions import frozen_outcome, frozen_tables, latest_final
from weirwatch_server.seasons.settings import known_truth, season_settings
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.analyses import Analysis
from weirwatch_server.store.models.seasons import FinalVersion

log = logging.getLogger(__name__)
ResultFile = Literal["report.html", "days.csv", "estimate.xlsx"]
TablesFormat = Literal["zip", "xlsx"]
_LIMITS: Final = ("estimate", "se", "low", "high")
MEDIA_TYPES: Final = {
    "html": "text/html",
    "csv": "text/csv",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@dataclass(frozen=True)
class Edition:
    """The numbers that a download is made from."""

    season: Season
    outcome: Outcome | None
    digest: str
    status: str
    version: FinalVersion | None = None

    @property
    def published(self) -> Published:
        """The part of the estimate that is of the season's own run."""
        return publish(self.required(), (self.version or self.season).run, self.version)

    @property
    def title(self) -> str:
        return f"{self.season.site.river.name}, {self.season.site.name}: {self.season.name}"

    def required(self) -> Outcome:
        if self.outcome is None:
            raise NotEstimableError(self.status)
        return self.outcome


def retraction_notice(version: FinalVersion) -> str:
    """Who took the version back, when and why."""
    made = when(version.retracted_at, version.season.site.zone)
    return (
        f"Version {version.number} was RETRACTED on {made} by {version.retracted_by}: "
        f"{version.retraction.rstrip('.')}. Do not quote it."
    )


def final_edition(version: FinalVersion) -> Edition:
    """What a version froze. Its status says so if it was retracted."""
    season, user = version.season, version.user
    by = f" by {user.full_name or user.name}" if user else ""
    made = when(version.computed_at, season.site.zone)
    status = f"Final version {version.number}, frozen on {made}{by}. {version.note}"
    if version.state == "retracted":
        status = retraction_notice(version)
    return Edition(season, frozen_outcome(version), version.digest, status.strip(), version)


def latest_edition(db: Session, season: Season) -> Edition:
    """The latest estimate. It is the final version itself while nothing has changed since."""
    cached, final = wanted_estimate(db, season), latest_final(db, season)
    status = f"Preliminary, as estimated on {when(cached.computed_at, season.site.zone)}."
    if cached.outcome is None:
        status = f"There is no counter estimate: {cached.refusal or 'it is still being made'}."
    elif final and (final.digest, final.software) == (cached.digest, cached.outcome.software):
        if not frozen.sources_changed(db, final):
            return final_edition(final)
        status += (
            f" The counter's estimate is that of final version {final.number}, but the other "
            "analyses or the reconciliation have changed since."
        )
    elif final:
        status += f" It differs from final version {final.number}."
    if cached.outcome and cached.state == "stale" and cached.awaits_entries:
        status += " The latest entries may not be in it yet."
    return Edition(season, cached.outcome, cached.digest, status)


def file_name(season: Season, name: str, version: FinalVersion | None = None) -> str:
    marks = [f"version {version.number}"] if version else []
    marks += ["retracted"] if version and version.state == "retracted" else []
    return " ".join(
        [season.site.name, season.name, *marks, *["simulated"] * season.simulated, name]
    )


def _other_parts(
    db: Session, season: Season, version: FinalVersion | None
) -> dict[str, Callable[[], Sequence[Section]]]:
    if version is None:
        return {
            "analyses": lambda: analyses_section.sections(frozen.season_analyses(db, season)),
            "reconciliation": lambda: frozen.report_sections(
                frozen.reconcile_season(db, season, latest=True)
            ),
            "visits": lambda: visits_section.sections(db, season),
        }
    if (kept := frozen.frozen_with(version)) is None:
        return {}
    analyses = [db.get_one(Analysis, one) for one in kept.sources["analyses"]]
    return {
        "analyses": lambda: analyses_section.sections(analyses),
        "reconciliation": lambda: kept.sections,
        "visits": lambda: visits_section.sections(db, season, version.computed_at),
    }


def other_sections(
    db: Session, season: Season, version: FinalVersion | None = None
) -> list[Section]:
    """What the report holds beside the counter's estimate: today's, or what `version` froze."""
    sections: list[Section] = []
    for area, part in _other_parts(db, season, version).items():
        try:
            sections += part()
        except Exception:
            log.exception("the report's part on %s failed", area)
            failed = Warnings([f"The part on {area} failed; the server's log has the details."])
            sections.append(Section("Left out", [failed]))
    return sections


def run_blocks(found: Published) -> list[Block]:
    """The escapement of the season's own run, as the headline of an estimate of several."""
    if not found.is_part or found.whole is None:
        return []
    if found.own is None:
        return [
            Warnings([f"No escapement is published: {found.refusal}."]),
            f"All runs together come to {number(found.whole.result.estimate)}.",
        ]
    own = found.own.result
    return run_headline(own, found.whole.result, fish_name(own.species, found.run))


def season_report(db: Session, edition: Edition) -> bytes:
    """A final version's report has only the numbers that were frozen."""
    season = edition.season
    sections = other_sections(db, season, edition.version)
    if edition.outcome or not sections:
        above = run_blocks(edition.published)
        sections += counter_report(edition.required(), edition.digest, known_truth(season), above)
    return report_html(edition.title, edition.status, sections, simulated=season.simulated)


def result_file(db: Session, edition: Edition, name: ResultFile) -> bytes:
    """The content of one of an edition's downloads."""
    if name == "report.html":
        return season_report(db, edition)
    if name == "days.csv":
        return csv_bytes(*day_sheet(edition.required().result))
    sheets = estimate_sheets(edition.required(), edition.title, edition.status)
    if (found := edition.published).is_part and found.own:
        own, (header, rows) = found.own.result, sheets["summary"]
        figures = [(f"{found.run} run: {n}", round(getattr(own, n), 3)) for n in _LIMITS]
        note = ("note", "The rest of this workbook is of all runs together.")
        items = list(rows)
        sheets["summary"] = header, [*items[:2], *figures, note, *items[2:]]
    return xlsx_bytes(sheets)


def tables_file(
    db: Session, season: Season, version: FinalVersion | None, kind: TablesFormat
) -> bytes:
    tables = frozen_tables(version) if version else season_tables(db, season)
    if kind == "xlsx":
        return xlsx_bytes(export_tables(tables))
    kept = frozen_outcome(version) if version else None
    return tables_zip(tables, kept.settings if kept else season_settings(season), kept)


def grandtab_file(db: Session, season: Season) -> bytes:
    return csv_bytes(*grandtab(db, season))
