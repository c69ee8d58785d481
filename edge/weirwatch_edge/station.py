"""What the agent's threads share: the outbox, the clock, the clips and the server's settings."""

import logging
import shutil
import sqlite3
import threading
from collections.abc import Mapping, Sequence
from datetime import UTC, timedelta, tzinfo
from pathlib import Path
from typing import Any, Final

from weirwatch.station_api import StationSettings
from weirwatch.wire import EVENT, Clip, Coverage, Event, Notice, Outage, Passage, derive_id
from weirwatch_edge.clock import EARLIEST, StationClock
from weirwatch_edge.storage.clips import ClipStore
from weirwatch_edge.storage.outbox import Outbox, verified

log = logging.getLogger(__name__)

AGENT: Final = "agent"  # owns the state, and signs the notices, that belong to no device
OUTBOX_NAME: Final = "outbox.sqlite"
MB: Final = 1_000_000
RESERVE_NAME: Final = "reserve"
RESERVE_BYTES: Final = 8 * MB
CLOCK_UNSET: Final = "clock_unset"
_COVERAGE: Final = '"kind":"coverage"'


class Station:
    def __init__(
        self,
        folder: Path,
        zone: tzinfo = UTC,
        *,
        keep_free_mb: float = 0,
        max_clips_mb: float | None = None,
        clock: StationClock | None = None,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.zone = folder, zone
        self.outbox = Outbox(folder / OUTBOX_NAME)
        self.clock = clock or StationClock(self.outbox.recall(AGENT, "time") or EARLIEST)
        self.clips = ClipStore(
            folder / "clips",
            self.outbox,
            keep_free=int(keep_free_mb * MB),
            max_bytes=None if max_clips_mb is None else int(max_clips_mb * MB),
            free_bytes=lambda: shutil.disk_usage(folder).free,
        )
        self.stop = threading.Event()
        self.snapshots: dict[str, bytes] = {}
        self.settings = StationSettings.model_validate(self.outbox.recall(AGENT, "settings") or {})
        self._born_unset = not self.clock.is_set

    def commit(
        self,
        events: Sequence[Event] = (),
        owner: str = AGENT,
        state: Mapping[str, Any] | None = None,
        *,
        live: bool = False,
        stepped: float | None = None,
    ) -> None:
        """`live` events have the station's time; `stepped` says so too, and from which stretch."""

        def stretch(event: Event) -> float | None:
            if not live:
                return stepped
            spans = isinstance(event, Coverage | Outage | Clip)
            return self.clock.stepped_at(getattr(event, "end" if spans else "time"))

        if live and not self.clock.is_set:
            events = [_flagged(event, True) for event in events]
        try:
            self.outbox.commit(events, owner, state, stretch)
        except sqlite3.OperationalError:
            self.free_space()
            self.outbox.commit(events, owner, state, stretch)

    def reserve_space(self) -> None:
        """Hold some room back, for the day when another program fills the disk."""
        reserve = self.folder / RESERVE_NAME
        if not reserve.exists() and shutil.disk_usage(self.folder).free > 10 * RESERVE_BYTES:
            reserve.write_bytes(bytes(RESERVE_BYTES))

    def free_space(self) -> None:
        """After a write has failed: events outrank the reserve, and every clip."""
        (self.folder / RESERVE_NAME).unlink(missing_ok=True)
        self.clips.make_room()

    def notice(self, text: str) -> None:
        log.warning("%s", text)
        now = self.clock.now()
        event = Notice(id=derive_id(now, text), device=AGENT, time=now, text=text[:2000])
        self.commit([event], live=True)

    def correct_times(self) -> None:
        """Move waiting events to the clock's present reckoning, where that is the better one."""
        if self.clock.confirmed:
            which = "stepped != ?"
        elif self._born_unset and self.clock.is_set:
            which = "stepped != ? AND stepped = 0"
        else:
            return
        stepped = self.clock.stepped
        if not self.clock.has_stepped:
            return
        with self.outbox.transaction() as db:
            stale = f"SELECT number, stepped, checksum, body FROM events WHERE {which}"
            for number, then, *body in db.execute(stale, [stepped]).fetchall():
                event = _moved(
                    EVENT.validate_json(verified(*body)), timedelta(seconds=stepped - then)
                )
                self.outbox.rewrite(number, _flagged(event, False), stepped)

    def forget_earlier_clock(self) -> None:
        """An earlier run's times cannot be corrected: the timer that they followed is gone.

        If its clock was never set, its coverage goes: it could lie over time that was blind.
        """
        with self.outbox.transaction() as db:
            if self.outbox.recall(AGENT, CLOCK_UNSET):
                db.execute("DELETE FROM events WHERE stepped = 0 AND instr(body, ?)", [_COVERAGE])
            db.execute("UPDATE events SET stepped = NULL WHERE stepped IS NOT NULL")
            self.outbox.commit(owner=AGENT, state={CLOCK_UNSET: self._born_unset or None})


def _moved(event: Event, by: timedelta) -> Event:
    names = {"time", "start", "end"} & type(event).model_fields.keys()
    return event.model_copy(update={name: getattr(event, name) + by for name in names})


def _flagged(event: Event, unset: bool) -> Event:
    if not isinstance(event, Passage):
        return event
    flags = [flag for flag in event.flags if flag != CLOCK_UNSET]
    return event.model_copy(update={"flags": [*flags[:19], CLOCK_UNSET] if unset else flags})
