"""The season set against the river's other sources of its brood year."""

from sqlalchemy.orm import Session

from weirwatch_server.reconciling.brood import find_brood, reconcile_brood
from weirwatch_server.report import Section, Warnings
from weirwatch_server.report.reconciliation import reconciliation_sections
from weirwatch_server.store.models import Season


def sections(db: Session, season: Season) -> list[Section]:
    river = season.site.river
    brood = find_brood(db, river, season.brood_year, like=season)
    if all(one.place == "left_out" for one in brood.analyses) and brood.fields.redds is None:
        return []
    done = reconcile_brood(db, river, brood)
    if done.result is None:
        return [Section("Reconciliation", [Warnings([f"There is none: {done.refusal}."])], 70)]
    first, *rest = reconciliation_sections(done.result, cautions=False)
    latest = " ".join(["This uses each source's latest estimate.", *done.notes])
    return [Section(first.title, [*first.blocks, latest], first.order), *rest]
