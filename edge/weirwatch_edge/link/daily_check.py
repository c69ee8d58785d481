"""Compares each day's count and digest with the server's, and resends a day that differs."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from weirwatch.wire import MAX_CHECKED_DAYS, MAX_DIGESTS, DaysDigest, Difference
from weirwatch_edge.station import Station
from weirwatch_edge.storage.archive import Days

log = logging.getLogger(__name__)

CHECK_S: Final = 6 * 3600.0
MOST_EVENTS: Final = 50_000  # in one question, since the server stores nothing while it adds up


class DailyCheck:
    """Ask only while the outbox is empty, so that both sides speak of the same events."""

    def __init__(self, station: Station) -> None:
        self._station, self._archive = station, station.archive
        self._due = -math.inf
        self._waiting: dict[Days, bool] | None = None  # whether each has just been resent

    def begin(self, *, again: bool = False) -> None:
        """Now, and not at the usual time. `again` also drops a check that is under way."""
        if again or self._waiting is None:
            self._due, self._waiting = -math.inf, None

    def question(self) -> list[DaysDigest] | None:
        """None if no check is due. An empty list says that a check is complete."""
        with self._or_abandon():
            return self._question()
        return None

    @contextmanager
    def _or_abandon(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            log.warning("the days cannot be compared with the server's: %s", error)
            self._waiting = None

    def _question(self) -> list[DaysDigest] | None:
        if self._waiting is None:
            if time.monotonic() < self._due:
                return None
            self._due = time.monotonic() + CHECK_S
            self._waiting = dict.fromkeys(self._archive.stretches(MAX_CHECKED_DAYS), False)
        asked: list[DaysDigest] = []
        for days, resent in self._waiting.items():
            asked.append(self._archive.digest(days).model_copy(update={"resent": resent}))
            if len(asked) == MAX_DIGESTS or sum(own.count for own in asked) > MOST_EVENTS:
                break
        return asked

    def hear(self, asked: list[DaysDigest], differences: list[Difference] | None) -> None:
        """A server that gives no list is one that cannot check."""
        if differences is None or not asked or self._waiting is None:
            self._waiting = None
            return
        differing = {difference.position: difference for difference in differences}
        with self._or_abandon():
            for position, own in enumerate(asked):
                days = Days(own.device, own.first, own.last)
                self._waiting.pop(days, None)
                if position in differing:
                    self._waiting |= self._mend(days, own, differing[position])

    def _mend(self, days: Days, own: DaysDigest, server: Difference) -> dict[Days, bool]:
        """Returns what to ask about next."""
        if days.first != days.last:
            return dict.fromkeys(days.each(), False)
        if own.resent:
            settle = self._archive.adopt if server.count >= own.count else self._archive.give_up
            settle(days, server)
            return {}
        if self._archive.gave_up(days, server):
            return {}
        log.info(
            "%s, %s: the server holds %d events, and this station knows of %d; sending them again",
            *(days.device or "labels and notices", days.first, server.count, own.count),
        )
        self._station.outbox.resend(self._archive.events(days))
        return {days: True}
