"""The river's other analyses of the season's fish and brood year."""

from collections.abc import Sequence

from weirwatch_server.analyses.kinds import all_kinds
from weirwatch_server.report import Section
from weirwatch_server.report.sections_json import unpack_sections
from weirwatch_server.store.models.analyses import Analysis


def sections(analyses: Sequence[Analysis]) -> list[Section]:
    """Each analysis as it was shown when it ran, in the order of their kinds."""
    return [
        Section(f"{part.title}: {one.name}" if one.name else part.title, part.blocks, order=65)
        for kind in all_kinds()
        for one in analyses
        if one.kind == kind
        for part in unpack_sections(one.sections)
    ]
