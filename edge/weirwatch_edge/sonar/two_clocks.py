"""Dates a recording in UTC from its two clocks: the sonar's own, and that of its computer."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import Final

from weirwatch.localtime import to_utc
from weirwatch_edge.sonar.headers import EPOCH
from weirwatch_edge.sonar.timing import FrameClock

AGREE_S: Final = 120.0
NAME_S: Final = 3600.0  # a clip's name may keep its parent's start
ZONE_STEP_S: Final = 900.0
WIDEST_ZONE_S: Final = 14 * 3600.0


def _is_zone(seconds: float) -> bool:
    """Whether two clocks this far apart may be right, each in its own time zone."""
    rest = (seconds + AGREE_S) % ZONE_STEP_S
    return abs(seconds) <= WIDEST_ZONE_S + AGREE_S and rest <= 2 * AGREE_S


def _span(seconds: float) -> str:
    for unit, name in ((86_400, "days"), (3600, "hours")):
        if seconds >= 1.9 * unit:
            return f"{seconds / unit:,.1f} {name}"
    return f"{seconds / 60:.0f} minutes"


def shift_to_utc(
    clock: FrameClock, zone: tzinfo | None, named: datetime | None, after: datetime | None
) -> tuple[float, list[str]]:
    """The seconds to add to the clock's times, and a warning if the two clocks disagree.

    `zone` is the site's, `named` the time in the file's name, and `after` that of the frame
    before. It is one shift for the file: a sonar does not follow daylight saving by itself.
    """

    def as_local(seconds: float, after: datetime | None = None) -> float:
        return to_utc(EPOCH + timedelta(seconds=seconds), zone, after).timestamp()

    by_sonar = as_local(clock.origin, after)
    if clock.ahead_of_pc is None:
        return round(by_sonar - clock.origin), []
    stamp = clock.origin - clock.ahead_of_pc
    by_pc = stamp if clock.pc_in_utc else as_local(stamp, after)
    if clock.by_pc_alone:
        return round(by_pc - clock.origin), []
    in_utc = clock.pc_in_utc and zone is not None
    if in_utc:  # which also settles the hour that autumn repeats
        by_sonar = as_local(clock.origin, datetime.fromtimestamp(by_pc - AGREE_S, UTC))
    apart = by_sonar - by_pc
    if abs(apart) <= AGREE_S or (not in_utc and _is_zone(clock.ahead_of_pc)):
        return round(by_sonar - clock.origin), []
    by_name = to_utc(named, zone).timestamp() if named else None
    # A stamp known to be in UTC is trusted unless it is wild. Otherwise the name decides.
    wild, use_pc = abs(apart) > WIDEST_ZONE_S + NAME_S, in_utc
    if by_name is not None and (wild or not in_utc):
        use_pc = abs(by_name - by_pc) < abs(by_name - by_sonar)
    way, used = "ahead of" if apart > 0 else "behind", "computer's" if use_pc else "sonar's"
    warning = (
        f"the sonar's clock is {_span(abs(apart))} {way} its computer's, and the {used} was used; "
        "check both clocks and the time zone"
    )
    return round((by_pc if use_pc else by_sonar) - clock.origin), [warning]
