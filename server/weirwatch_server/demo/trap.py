"""A simulated screw trap below the main weir, with the winter's temperatures, for three broods."""

from datetime import date, timedelta
from typing import Final

import numpy as np
import pandas as pd
from sqlalchemy import select

from weirwatch_server.analyses.repository import AnalysisFields, add_analysis
from weirwatch_server.demo.state import BY, Demo
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.reconciling.settings import BroodFields, save_settings
from weirwatch_server.seasons.uploads.importing import import_tables
from weirwatch_server.simulate.trap import TrapPlan, simulate_trap, trap_tables
from weirwatch_server.store.models import River, Season

EGGS_A_SPAWNER: Final = 2_700
SURVIVAL: Final = 0.08
DAYS: Final = 165


def _winter(season: Season) -> CounterTables:
    days = np.arange(DAYS)
    degrees = 10.5 - 3 * np.cos(2 * np.pi * (days - 20) / 365)
    dates = pd.date_range(season.end + timedelta(days=1), periods=DAYS)
    frame = pd.DataFrame({"date": dates, "temperature_c": degrees.round(1)})
    return CounterTables(conditions=frame, simulated=True)


def load(demo: Demo) -> None:
    with demo.context.session() as db:
        # The demo's anglers fish downstream, so their catch never passed the weir.
        below = BroodFields(places={"harvest:": "below"})
        save_settings(db, BY, db.get_one(River, demo.river_id), 2024, below)
        for season in db.scalars(select(Season).filter_by(site_id=demo.site_id)).all():
            year = season.brood_year
            rng = np.random.default_rng(year)
            survival = SURVIVAL * rng.lognormal(0, 0.3)
            fish = season.settings["known_truth"] * EGGS_A_SPAWNER * survival
            plan = TrapPlan(fish, date(year + 1, 1, 25), 130, reduced=0.05)
            tables = trap_tables(simulate_trap(plan, rng)[0])
            files = {slot: [(f"simulated {slot}.csv", table)] for slot, table in tables.items()}
            add_analysis(db, BY, demo.river_id, AnalysisFields(kind="trap", year=year), files)
            if season.id == demo.facts["season_id"]:
                import_tables(db, BY, season, "Simulated winter temperatures", _winter(season))
