"""A followed folder: files appear, grow and are replaced, and one bad file stops no other."""

import logging
import sqlite3
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from weirwatch.errors import WeirwatchError
from weirwatch.wire import Event
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.base import FolderConfig
from weirwatch_edge.sources.context import SourceContext

log = logging.getLogger(__name__)

MAX_CRASHES: Final = 5  # of the whole agent, on one file, before the file is rested
REST_S: Final = 3600.0
RETRY_S: Final = 30.0


def check_folder(config: FolderConfig) -> list[Finding]:
    try:
        next(config.folder.iterdir(), None)
    except OSError as error:
        fix = "Correct `folder` in the config, or connect the drive that holds it."
        return [Finding(False, f"{config.folder} cannot be read: {error.strerror}", fix)]
    count = sum(1 for _ in config.files())
    held = "1 file that matches" if count == 1 else f"{count:,} files that match"
    return [Finding(True, f"{config.folder} holds {held} {', '.join(config.patterns)}")]


@dataclass
class FollowedFile:
    path: Path
    name: str  # from the followed folder down, with forward slashes
    size: int
    settled: bool  # it has stopped changing, so its end is its real end
    progress: Any  # as last committed; None for a file that is new, or has shrunk
    context: SourceContext

    def commit(
        self, events: Sequence[Event], progress: Any = None, state: Mapping[str, Any] | None = None
    ) -> None:
        """Store events with a JSON value that says where in the file to go on from."""
        self.progress = progress
        record = {"size": self.size, "progress": progress}
        self.context.commit(events, {**(state or {}), f"file:{self.name}": record})


def follow(
    context: SourceContext,
    config: FolderConfig,
    read: Callable[[FollowedFile], None],
    *,
    growing: bool = False,
) -> None:
    """Call `read` for each new or changed file, oldest first, until the agent stops.

    With `growing`, a file is read as it changes, and once more when it has settled.
    """
    follower = FolderFollower(context, config, read, growing)
    while not context.stopping:
        follower.poll()
        context.wait(config.poll_s)


class FolderFollower:
    def __init__(
        self,
        context: SourceContext,
        config: FolderConfig,
        read: Callable[[FollowedFile], None],
        growing: bool,
    ) -> None:
        self._context, self._config, self._read, self._growing = context, config, read, growing
        # Settling is timed here, since a file's own time may come from a wrong clock.
        self._seen: dict[Path, tuple[list[int], float]] = {}
        self._handled: dict[Path, tuple[list[int], bool]] = {}
        self._resting: dict[Path, float] = {}
        self._faults: dict[Path, str] = {}
        self.trouble = ""  # what the source knows to be wrong with the device behind the files

    def poll(self) -> None:
        if not self._config.folder.is_dir():
            self._context.report("failed", f"the folder {self._config.folder} is not there")
            return
        now, seen = time.monotonic(), {}
        for path in self._config.files():
            with suppress(OSError):
                status = path.stat()
                stamp = [status.st_mtime_ns, status.st_size]
                before = self._seen.get(path)
                seen[path] = before if before and before[0] == stamp else (stamp, now)
        self._seen = seen
        self._handled = {path: was for path, was in self._handled.items() if path in seen}
        self._faults = {path: fault for path, fault in self._faults.items() if path in seen}
        for path in sorted(seen, key=lambda path: (seen[path][0][0], path)):
            stamp, since = seen[path]
            settled = now - since >= self._config.settle_s
            due = (settled or self._growing) and now >= self._resting.get(path, now)
            if due and self._handled.get(path) not in ((stamp, settled), (stamp, True)):
                self._visit(path, stamp, settled)
            if self._context.stopping:
                return
        if self._context.health.state in ("starting", "failed") or all(
            self._handled.get(path) == (stamp, True) for path, (stamp, _) in seen.items()
        ):
            fault = next(reversed(self._faults.values()), "")
            self._context.report("silent" if self.trouble else "idle", self.trouble or fault)

    def _visit(self, path: Path, stamp: list[int], settled: bool) -> None:
        context = self._context
        name = path.relative_to(self._config.folder).as_posix().encode(errors="replace").decode()
        key = f"file:{name}"
        record = context.recall(key) or {"size": 0, "progress": None}
        if record.get("read") == stamp:
            self._handled[path] = (stamp, True)
            return
        if record.get("tries", 0) >= MAX_CRASHES and path not in self._resting:
            self._resting[path] = time.monotonic() + REST_S
            context.notice(f"{name}: the agent keeps stopping on this file; next try in an hour")
            return
        context.commit(state={key: record | {"tries": record.get("tries", 0) + 1}})
        progress = record["progress"] if stamp[1] >= record["size"] else None
        file = FollowedFile(path, name, stamp[1], settled, progress, context)
        context.report("watching", f"reading {name}", data=True)
        finished = self._try(file) and not context.stopping
        record = {"size": file.size, "progress": file.progress}
        context.commit(state={key: record | ({"read": stamp} if finished and settled else {})})
        if finished:
            self._handled[path] = (stamp, settled)

    def _try(self, file: FollowedFile) -> bool:
        """Whether reading the file again, unchanged, would add nothing."""
        try:
            with file.path.open("rb"):  # on Windows, its writer may hold it
                pass
            self._read(file)
        except sqlite3.Error:
            raise
        except OSError as error:
            self._resting[file.path] = time.monotonic() + RETRY_S
            self._fault(file, f"{error.strerror or error}; it will be tried again")
            return False
        except Exception as error:
            if not isinstance(error, WeirwatchError):
                log.exception("%s could not be read", file.path)
            if file.settled:
                self._fault(file, str(error) or type(error).__name__)
        else:
            self._faults.pop(file.path, None)
        return True

    def _fault(self, file: FollowedFile, cause: str) -> None:
        cause = cause.replace(str(file.path), file.name)
        text = cause if file.path.name in cause else f"{file.name}: {cause}"
        if self._faults.get(file.path) != text:
            self._faults[file.path] = text
            self._context.notice(text)
