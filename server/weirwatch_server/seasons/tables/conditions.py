"""Flow, turbidity and temperature by day, from every source that a site has."""

from datetime import date

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.seasons.evidence.kinds import KINDS
from weirwatch_server.seasons.frames import Window, fetch
from weirwatch_server.seasons.tables.entered import standing
from weirwatch_server.store.models import Site, Temperature
from weirwatch_server.store.models.seasons import Condition, Visit


def daily_conditions(db: Session, site: Site, first: date, last: date) -> pd.DataFrame:
    """The latest entry of each measure holds. Visits and stations' sensors fill what is left."""
    window = Window.of(site, first, last)
    entered = standing(db, window, KINDS["conditions"], Condition.date.between(first, last))
    days = entered.groupby(["date", "created_at"]).mean().groupby("date").last()
    visits = select(Visit.time, Visit.turbidity_ntu).where(
        window.holds(Visit, Visit.time), Visit.withdrawn_at.is_(None)
    )
    sensors = select(Temperature.time, Temperature.celsius.label("temperature_c")).where(
        window.holds(Temperature, Temperature.time), Temperature.plausible
    )
    for query in (visits.order_by(Visit.id), sensors.order_by(Temperature.id)):
        measured = fetch(db, query, window.zone).dropna()
        if len(measured):
            means = measured.groupby(measured.pop("time").dt.normalize().rename("date")).mean()
            days = days.combine_first(means)
    return days.reset_index()
