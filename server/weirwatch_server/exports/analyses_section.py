"""The river's other analyses of the season's brood year."""

from sqlalchemy.orm import Session

from weirwatch_server.analyses.kinds import all_kinds
from weirwatch_server.report import Section
from weirwatch_server.report.sections_json import unpack_sections
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.models import Season


def sections(db: Session, season: Season) -> list[Section]:
    found = current_analyses(db, season.site.river_id, season.brood_year)
    return [
        Section(f"{part.title}: {one.name}" if one.name else part.title, part.blocks, order=65)
        for kind in all_kinds()
        for one in found
        if one.kind == kind
        for part in unpack_sections(one.sections)
    ]
