"""A camera's or a sonar's folder: its files in order of time, and whether the next is overdue."""

import time
from collections.abc import Callable
from itertools import chain, pairwise, takewhile
from math import inf
from pathlib import Path
from typing import Final

from weirwatch.triggered import LONGEST_PAUSE_S, is_empty_pause
from weirwatch_edge.sources.base import RecorderFolderConfig
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FolderFollower, FollowedFile
from weirwatch_edge.vision.start_time import rough_time, time_in_name

GRACE_S: Final = 180.0
FIRST_FILE_S: Final = 3600.0
SCHEDULE_FILES: Final = 9
RETELL_S: Final = 86_400.0


def usual_wait(recorded: list[tuple[float, float]], writing_s: float) -> float:
    """The seconds that a sound recorder may leave its folder unchanged.

    `recorded` has the start and end of its latest files, and `writing_s` is how long the newest
    was seen to grow. One that is written live is still only in its pauses; one that is copied
    in whole is still from one start to the next.
    """
    if not recorded:
        return FIRST_FILE_S
    recorded = sorted(recorded)[-SCHEDULE_FILES:]
    length = recorded[-1][1] - recorded[-1][0]
    live = writing_s > length / 2
    waits = sorted(later[0] - earlier[live] for earlier, later in pairwise(recorded))
    # The upper quartile allows for an uneven schedule, and not for one past breakdown.
    usual = waits[(3 * len(waits) - 1) // 4] if waits else 0.0
    return min(max(usual, 0.0 if live else length), LONGEST_PAUSE_S)


class RecorderFollower(FolderFollower):
    """`recorded` gives the start and end of the latest files, in seconds."""

    def __init__(
        self,
        context: SourceContext,
        config: RecorderFolderConfig,
        read: Callable[[FollowedFile], None],
        recorded: Callable[[], list[tuple[float, float]]],
        *,
        growing: bool,
    ) -> None:
        super().__init__(context, config, read, growing)
        self._recorder, self._recorded = config, recorded
        self._warned: dict[str, float] = {}

    def order(self, path: Path) -> float:
        # Files that were copied together were last changed in any order.
        return rough_time(path, self._context.zone, self._recorder.date_order)

    def is_empty_pause(self, start: float, end: float) -> bool:
        """Whether the time between two recordings was watched: it is, for one set off by motion."""
        if not self._recorder.records_on_motion or end <= start:
            return False
        earlier = takewhile(lambda time: time < end, map(self.order, self.waiting))
        return is_empty_pause(start, end, chain(map(self.order, self.faulty), earlier))

    def next_start(self) -> float | None:
        """When the next file to be read begins, by its name: -inf if that does not say."""
        for path in self.waiting:
            return self.order(path) if time_in_name(path, self._recorder.date_order) else -inf
        return None

    def warn(self, name: str, warning: str) -> None:
        """A recorder does the same to every file, so each kind of warning is told once a day."""
        gist, now = "".join(filter(str.isalpha, warning)), time.monotonic()
        if now - self._warned.get(gist, -inf) > RETELL_S:
            self._warned[gist] = now
            self._context.notice(f"{name}: {warning}")

    def silence(self) -> str:
        config, still_s = self._recorder, time.monotonic() - self.changed_at
        if still_s <= GRACE_S + config.settle_s:
            return ""
        if config.file_minutes:
            wait_s, hint = 60 * config.file_minutes, ""
        elif config.records_on_motion:
            wait_s, hint = LONGEST_PAUSE_S, ""
        else:
            wait_s = usual_wait(self._recorded(), self.writing_s)
            hint = "; if it pauses on purpose, set file_minutes or records_on_motion"
        if still_s <= wait_s + GRACE_S + config.settle_s:
            return ""
        # With no figure in it, so that the text does not change by the minute.
        return f"its next file is overdue, so the recording seems to have stopped{hint}"
