"""A season's files, from its latest estimate or from a final version."""

import logging
from dataclasses import dataclass
from typing import Final, Literal

from sqlalchemy.orm import Session

from weirwatch.errors import NotEstimableError
from weirwatch.tables import csv_bytes, xlsx_bytes
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.exports import analyses_section, reconciliation_section, visits_section
from weirwatch_server.imports.counter import export_tables
from weirwatch_server.report import Section, Warnings
from weirwatch_server.report.document import counter_report, report_html
from weirwatch_server.report.formats import when
from weirwatch_server.report.spreadsheets import day_sheet, estimate_sheets, tables_zip
from weirwatch_server.seasons.estimates.cache import wanted_estimate
from weirwatch_server.seasons.estimates.summaries import grandtab
from weirwatch_server.seasons.estimates.versions import frozen_outcome, frozen_tables, latest_final
from weirwatch_server.seasons.settings import known_truth, season_settings
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import FinalVersion

log = logging.getLogger(__name__)
ResultFile = Literal["report.html", "days.csv", "estimate.xlsx"]
TablesFormat = Literal["zip", "xlsx"]
MEDIA_TYPES: Final = {
    "html": "text/html",
    "csv": "text/csv",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# What the report holds beside the counter's own estimate.
OTHER_PARTS: Final = {
    "analyses": analyses_section.sections,
    "reconciliation": reconciliation_section.sections,
    "visits": visits_section.sections,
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
    def title(self) -> str:
        return f"{self.season.site.river.name}, {self.season.site.name}: {self.season.name}"

    def required(self) -> Outcome:
        if self.outcome is None:
            raise NotEstimableError(self.status)
        return self.outcome


def final_edition(version: FinalVersion) -> Edition:
    season, user = version.season, version.user
    by = f" by {user.full_name or user.name}" if user else ""
    made = when(version.computed_at, season.site.zone)
    status = f"Final version {version.number}, frozen on {made}{by}. {version.note}"
    return Edition(season, frozen_outcome(version), version.digest, status.strip(), version)


def latest_edition(db: Session, season: Season) -> Edition:
    cached, final = wanted_estimate(db, season), latest_final(db, season)
    status = f"Preliminary, as estimated on {when(cached.computed_at, season.site.zone)}."
    if cached.outcome is None:
        status = f"There is no counter estimate: {cached.refusal or 'it is still being made'}."
    elif final and (final.digest, final.software) == (cached.digest, cached.outcome.software):
        status = final_edition(final).status
    elif final:
        status += f" It differs from final version {final.number}."
    if cached.outcome and cached.state == "stale" and cached.awaits_entries:
        status += " The latest entries may not be in it yet."
    return Edition(season, cached.outcome, cached.digest, status)


def file_name(season: Season, name: str, version: FinalVersion | None = None) -> str:
    marks = [f"version {version.number}"] if version else []
    return " ".join(
        [season.site.name, season.name, *marks, *["simulated"] * season.simulated, name]
    )


def other_sections(db: Session, season: Season) -> list[Section]:
    sections: list[Section] = []
    for area, part in OTHER_PARTS.items():
        try:
            sections += part(db, season)
        except Exception:
            log.exception("the report's part on %s failed", area)
            failed = Warnings([f"The part on {area} failed; the server's log has the details."])
            sections.append(Section("Left out", [failed]))
    return sections


def season_report(db: Session, edition: Edition) -> bytes:
    """A final version's report has only the numbers that were frozen."""
    season = edition.season
    sections = [] if edition.version else other_sections(db, season)
    if edition.outcome or not sections:
        sections += counter_report(edition.required(), edition.digest, known_truth(season))
    return report_html(edition.title, edition.status, sections, simulated=season.simulated)


def result_file(db: Session, edition: Edition, name: ResultFile) -> bytes:
    if name == "report.html":
        return season_report(db, edition)
    if name == "days.csv":
        return csv_bytes(*day_sheet(edition.required().result))
    return xlsx_bytes(estimate_sheets(edition.required(), edition.title, edition.status))


def tables_file(
    db: Session, season: Season, version: FinalVersion | None, kind: TablesFormat
) -> bytes:
    tables = frozen_tables(version) if version else season_tables(db, season)
    if kind == "xlsx":
        return xlsx_bytes(export_tables(tables))
    frozen = frozen_outcome(version) if version else None
    return tables_zip(tables, frozen.settings if frozen else season_settings(season), frozen)


def grandtab_file(db: Session, season: Season) -> bytes:
    return csv_bytes(*grandtab(db, season))
