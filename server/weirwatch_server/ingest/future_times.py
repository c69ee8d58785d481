"""Events stamped with a time that is still to come, which only a wrong clock gives."""

from datetime import timedelta
from typing import Final

from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.domain import CLOCK_WRONG
from weirwatch_server.ingest.notices import tell
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Station

MOST_AHEAD: Final = timedelta(hours=26)  # the most by which a wrong time zone can move a time
NOTICE: Final = (
    "This station sent times that are still to come, so a clock is wrong. Those fish are kept and "
    "flagged, and are in no estimate. Their real time is an outage."
)


def set_apart_the_future(
    db: Session, station: Station, events: dict[int, wire.Event]
) -> dict[int, str]:
    """Flags such fish among `events`, and takes such coverage out. Returns the latter's reasons."""
    latest, refused, flagged = now() + MOST_AHEAD, {}, False
    for position, event in list(events.items()):
        if isinstance(event, wire.Coverage) and event.end > latest:
            refused[position] = f"it ends on {event.end:%Y-%m-%d}, which is still to come"
            del events[position]
        elif isinstance(event, wire.Passage) and event.time > latest:
            flags = list(dict.fromkeys([*event.flags, CLOCK_WRONG]))
            events[position], flagged = event.model_copy(update={"flags": flags}), True
    if refused or flagged:
        station.future_at = now()
        tell(db, station, NOTICE)
    return refused
