"""One seeded run: a month offline, and then every other fault, in a random order."""

from collections import Counter

from tests.faults import faults, messages
from tests.faults.accidents import ACCIDENTS
from tests.faults.devices import DAY, HOUR

FAULTS = (
    faults.kill_agent,
    faults.kill_server,
    faults.cut_link,
    faults.slow_link,
    faults.muddled_link,
    faults.full_station_disk,
    faults.ruined_outbox,
    faults.flipped_bit,
    faults.clock_jumps,
    faults.starts_in_1970,
    messages.bad_messages,
    messages.impostor,
    *ACCIDENTS,
)
APART = (faults.kill_broker, faults.kill_database)  # where they are processes of their own
KILLS = (faults.kill_agent, faults.kill_server, *APART)


def run_faults(weir, events, *, rounds=1, kills=1, days_in_leap=1, tell=lambda text: None):
    """Each fault comes `rounds` times, and a kill `kills` times as often. Returns their tally."""
    kinds = FAULTS + (APART if weir.rig.database else (faults.full_server_disk,))
    plan = [fault for fault in kinds for _ in range(rounds * (kills if fault in KILLS else 1))]
    weir.rng.shuffle(plan)
    with weir.running(since=weir.autumn - 15 * DAY - 13 * HOUR):
        tell("month_offline")
        faults.month_offline(weir, events // 4, days_in_leap)
        for number, fault in enumerate(plan, start=1):
            tell(f"{fault.__name__} ({number} of {len(plan)})")
            fault(weir, events * 3 // 4 // len(plan))
    return Counter(["month_offline", *(fault.__name__ for fault in plan)])
