"""A station's battery: its trend, and how soon the station will go dark."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import linear_regression
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch_server.store.models.control import PowerReading

DAY: Final = timedelta(days=1)
TREND_DAYS: Final = 4
WARN_DAYS: Final = 3.0  # time enough to drive out
LOW: Final = 1.04  # of the cutoff: 12.0 V for one at 11.5
LEAST_FALL: Final = 0.002  # of the cutoff in a day; less is a meter's noise
SAFE_CELSIUS: Final = (-20, 50)


@dataclass(frozen=True)
class Trend:
    volts_a_day: float
    days_left: float | None  # None unless it is falling


def battery_trend(
    readings: Sequence[tuple[datetime, float]], cutoff_v: float, at: datetime
) -> Trend | None:
    """By each 24 hours' lowest voltage, since a solar battery falls every night.

    None until there are readings from two whole days.
    """
    if not readings:
        return None
    whole_days = min(TREND_DAYS, (at - min(readings)[0] + timedelta(hours=1)) // DAY)
    lowest: dict[int, float] = {}
    for time, volts in readings:
        if 0 <= (ago := (at - time) // DAY) < whole_days:
            lowest[-ago] = min(volts, lowest.get(-ago, volts))
    if len(lowest) < 2:
        return None
    slope = linear_regression(list(lowest), list(lowest.values())).slope
    last_two = sorted(lowest)[-2:]
    if slope > -LEAST_FALL * cutoff_v or lowest[last_two[1]] > lowest[last_two[0]]:
        return Trend(slope, None)
    return Trend(slope, max(0, (lowest[last_two[1]] - cutoff_v) / -slope))


def battery_trends(
    db: Session, powers: dict[int, wire.Power], at: datetime
) -> dict[int, Trend | None]:
    """By station."""
    query = select(PowerReading.station_id, PowerReading.time, PowerReading.volts).where(
        PowerReading.station_id.in_(powers),
        PowerReading.time >= at - TREND_DAYS * DAY,
        PowerReading.volts.is_not(None),
    )
    readings = defaultdict(list)
    for station_id, time, volts in db.execute(query) if powers else ():
        readings[station_id].append((time, volts or 0))
    return {key: battery_trend(readings[key], power.cutoff_v, at) for key, power in powers.items()}


def battery_warning(power: wire.Power, trend: Trend | None) -> str:
    if power.fault:
        return f"Its battery cannot be read: {power.fault}"
    if power.volts is not None and power.volts < LOW * power.cutoff_v:
        return f"Its battery is at {power.volts:.1f} V, and it goes dark at {power.cutoff_v:.1f} V"
    if trend and trend.days_left is not None and trend.days_left <= WARN_DAYS:
        days = max(1, round(trend.days_left))
        soon = f"about {days} days" if days > 1 else "a day"
        return f"Its battery loses {-trend.volts_a_day:.2f} V a day, so it may go dark in {soon}"
    return ""


def temperature_warning(power: wire.Power) -> str:
    safe = power.celsius is None or SAFE_CELSIUS[0] <= power.celsius <= SAFE_CELSIUS[1]
    return "" if safe else f"Its temperature is {power.celsius:.0f} °C"


def power_readings(db: Session, station_id: int, since: datetime) -> Sequence[PowerReading]:
    own = select(PowerReading).where(
        PowerReading.station_id == station_id, PowerReading.time >= since
    )
    return db.scalars(own.order_by(PowerReading.time)).all()
