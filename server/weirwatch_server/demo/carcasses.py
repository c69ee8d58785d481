"""A simulated carcass survey above the main weir, entered as a crew would, and its analysis."""

from datetime import date
from typing import Any, Final

import numpy as np
from sqlalchemy import insert

from weirwatch_server.analyses.repository import AnalysisFields, add_analysis
from weirwatch_server.carcasses.entries import add_survey
from weirwatch_server.carcasses.fields import SurveyFields
from weirwatch_server.demo.state import BY, Demo
from weirwatch_server.estimate.carcass import Record
from weirwatch_server.simulate.carcasses import bell, simulate_records
from weirwatch_server.store.base import now
from weirwatch_server.store.models.carcasses import CarcassEntry

YEAR: Final = 2024
FIRST_DAY: Final = date(YEAR, 9, 23)
WEEKS: Final = 17


def _entry(record: Record) -> dict[str, Any]:
    fish = record.specimen
    return {
        "date": record.date,
        "period": record.period,
        "found": "recapture" if record.recapture else "new" if record.tag else "untagged",
        "tag": record.tag,
        "chopped": record.chopped,
        "sex": {True: "F", False: "M", None: None}[fish.female],
        "length_mm": fish.length_mm,
        "clipped": fish.clipped,
        "fresh": fish.fresh,
        "spawned": fish.spawned,
    }


def load(demo: Demo) -> None:
    rng = np.random.default_rng(YEAR)
    deaths = rng.multinomial(round(demo.facts["truth"]), bell(WEEKS))
    records = simulate_records(deaths.tolist(), rng, first_day=FIRST_DAY)
    with demo.context.session() as db:
        survey = add_survey(db, BY, demo.river_id, SurveyFields(year=YEAR))
        own = {"river_id": demo.river_id, "survey_id": survey.id}
        rows = [own | _entry(record) for record in records]
        db.execute(insert(CarcassEntry).execution_options(render_nulls=True), rows)
        add_analysis(db, BY, demo.river_id, AnalysisFields(kind="carcass", year=YEAR), {})
        # An empty one, in which today's date is accepted.
        add_survey(db, BY, demo.river_id, SurveyFields(year=now().year, name="Practice"))
