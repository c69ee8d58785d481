"""What the agent's threads share: the outbox, the clock, the clips and the server's settings."""

import logging
import shutil
import sqlite3
import threading
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any, Final

from weirwatch.station_api import Picture, StationSettings
from weirwatch.wire import Clip, Coverage, Event, Notice, Outage, derive_id
from weirwatch_edge.clock import EARLIEST, StationClock
from weirwatch_edge.retiming import Retiming, flagged
from weirwatch_edge.storage.archive import ARCHIVE_NAME, Archive
from weirwatch_edge.storage.clips import ClipStore
from weirwatch_edge.storage.outbox import AGENT as AGENT
from weirwatch_edge.storage.outbox import Outbox

log = logging.getLogger(__name__)

OUTBOX_NAME: Final = "outbox.sqlite"
MB: Final = 1_000_000
RESERVE_NAME: Final = "reserve"
RESERVE_BYTES: Final = 8 * MB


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
        self.archive = Archive(folder / ARCHIVE_NAME)
        self.clock = clock or StationClock(self.outbox.recall(AGENT, "time") or EARLIEST)
        self.clips = ClipStore(
            folder / "clips",
            self.outbox,
            keep_free=int(keep_free_mb * MB),
            max_bytes=None if max_clips_mb is None else int(max_clips_mb * MB),
            free_bytes=lambda: shutil.disk_usage(folder).free,
        )
        self.stop = threading.Event()
        self.orders_wait = threading.Event()
        self.held_pictures: dict[str, Picture] | None = None  # in place of those that failed
        self.snapshots: dict[str, bytes] = {}
        self.settings = StationSettings.model_validate(self.outbox.recall(AGENT, "settings") or {})
        self.retiming = Retiming(self.outbox, self.clock)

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
            events = [flagged(event, True) for event in events]
        try:
            self.outbox.commit(events, owner, state, stretch)
        except sqlite3.OperationalError:
            self.free_space()
            self.outbox.commit(events, owner, state, stretch)

    def close(self) -> None:
        self.archive.close()
        self.outbox.close()

    def receipted(
        self, numbers: Sequence[int], at: datetime, uncounted: Collection[int] = ()
    ) -> None:
        """Move events from the outbox to the archive. `at` is the server's time."""
        rows = self.outbox.numbered(numbers)
        positions = {position for position, row in enumerate(rows) if row.number in uncounted}
        self.archive.add([row.body for row in rows], at, positions)
        self.outbox.clear(numbers)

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
        for news in self.retiming.correct():
            self.notice(news)
