"""A followed folder: files appear, grow and are replaced, and one bad file stops no other."""

import logging
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, NamedTuple

from weirwatch.errors import WeirwatchError
from weirwatch.wire import Event
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.base import FolderConfig
from weirwatch_edge.sources.context import SourceContext

log = logging.getLogger(__name__)

MAX_CRASHES: Final = 5  # of the whole agent, on one file, before the file is rested
REST_S: Final = 3600.0  # and the longest wait between tries of a file that fails
RETRY_S: Final = 30.0  # the first such wait, at most


def check_folder(config: FolderConfig) -> list[Finding]:
    try:
        next(config.folder.iterdir(), None)
    except OSError as error:
        fix = "Correct `folder` in the config, or connect the drive that holds it."
        return [Finding(False, f"{config.folder} cannot be read: {error.strerror}", fix)]
    count = sum(1 for _ in config.files())
    held = "1 file that matches" if count == 1 else f"{count:,} files that match"
    return [Finding(True, f"{config.folder} holds {held} {', '.join(config.patterns)}")]


class _Seen(NamedTuple):
    stamp: list[int]  # the file's last change and size
    since: float  # by time.monotonic()
    appeared: float


class _Fault(NamedTuple):
    text: str
    wait_s: float  # before the next try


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
    """A file that fails is tried again, ever more seldom, and is never marked as read."""

    def __init__(
        self,
        context: SourceContext,
        config: FolderConfig,
        read: Callable[[FollowedFile], None],
        growing: bool,
    ) -> None:
        self._context, self._config, self._read, self._growing = context, config, read, growing
        # Settling is timed here, since a file's own time may come from a wrong clock.
        self._seen: dict[Path, _Seen] = {}
        self._handled: dict[Path, tuple[list[int], bool]] = {}
        self._resting: dict[Path, float] = {}
        self._faults: dict[Path, _Fault] = {}
        self._due: list[Path] = []
        self._in_hand: Path | None = None
        self._looked, self._silence = False, ""
        self.changed_at = time.monotonic()  # when a file last came or grew
        self.writing_s = 0.0  # for how long that file has been seen to grow
        self.trouble = ""  # what the source knows to be wrong with the device behind the files

    @property
    def waiting(self) -> Iterator[Path]:
        """The files that are still to be read, in order, but for the one in hand and the faulty."""
        return (path for path in self._due if path not in self._faults)

    @property
    def faulty(self) -> list[Path]:
        return [path for path in self._faults if path != self._in_hand]

    def order(self, path: Path) -> float:
        """Files are read by this, the least first."""
        return self._seen[path].stamp[0]

    def silence(self) -> str:
        """What is wrong with the device behind the files, if anything."""
        return self.trouble

    def poll(self) -> None:
        if not self._config.folder.is_dir():
            self._context.report("failed", f"the folder {self._config.folder} is not there")
            return
        now = time.monotonic()
        self._look(now)
        for path in self._unread_in_order(now):
            stamp, since, _ = self._seen[path]
            settled = now - since >= self._config.settle_s
            if (settled or self._growing) and self._handled.get(path) != (stamp, settled):
                self._due.remove(path)
                self._in_hand = path
                self._visit(path, stamp, settled)
                self._in_hand = None
            if self._context.stopping:
                return
        self._report()

    def _look(self, now: float) -> None:
        seen = {}
        for path in self._config.files():
            with suppress(OSError):
                status = path.stat()
                stamp = [status.st_mtime_ns, status.st_size]
                before = self._seen.get(path)
                if before and before.stamp == stamp:
                    seen[path] = before
                    continue
                seen[path] = _Seen(stamp, now, before.appeared if before else now)
                self.changed_at, self.writing_s = now, now - seen[path].appeared
                if path in self._faults:
                    self._resting.pop(path, None)
        if seen and not self._looked:  # what happened before the start, only the files can tell
            newest = max(one.stamp[0] for one in seen.values()) / 1e9
            self.changed_at = now - max(time.time() - newest, 0.0)
        self._seen, self._looked = seen, True
        self._handled = {path: was for path, was in self._handled.items() if path in seen}
        self._faults = {path: fault for path, fault in self._faults.items() if path in seen}
        self._resting = {path: until for path, until in self._resting.items() if path in seen}

    def _unread_in_order(self, now: float) -> list[Path]:
        unread = []
        for path, (stamp, _, _) in self._seen.items():
            if self._handled.get(path) == (stamp, True) or now < self._resting.get(path, now):
                continue
            record = self._context.recall(self._key(path)) or {}
            # Version 0.1.0 marked a file as read even if that had failed, and so left no progress.
            if record.get("read") == stamp and (
                record["progress"] is not None or "whole" in record
            ):
                self._handled[path] = (stamp, True)
            else:
                unread.append(path)
        self._due = sorted(unread, key=lambda path: (self.order(path), path))
        return list(self._due)

    def _report(self) -> None:
        context, faults = self._context, [fault.text for fault in self._faults.values()]
        others = f" (and {len(faults) - 1:,} more files cannot be read)" * (len(faults) > 1)
        fault = faults[-1] + others if faults else ""
        context.call_technician("files", fault)
        idle = all(
            self._handled.get(path) == (seen.stamp, True) or path in self._resting
            for path, seen in self._seen.items()
        )
        silence, before = self.silence(), self._silence
        if idle or silence != before or context.health.state in ("starting", "failed"):
            self._silence = silence
            context.report("silent" if silence else "idle", silence or fault)

    def _name(self, path: Path) -> str:
        return path.relative_to(self._config.folder).as_posix().encode(errors="replace").decode()

    def _key(self, path: Path) -> str:
        return f"file:{self._name(path)}"

    def _visit(self, path: Path, stamp: list[int], settled: bool) -> None:
        context, name, key = self._context, self._name(path), self._key(path)
        record = context.recall(key) or {"size": 0, "progress": None}
        if record.get("tries", 0) >= MAX_CRASHES and path not in self._resting:
            self._resting[path] = time.monotonic() + REST_S
            context.notice(f"{name}: the agent keeps stopping on this file; next try in an hour")
            return
        self._resting.pop(path, None)
        context.commit(state={key: record | {"tries": record.get("tries", 0) + 1}})
        progress = record["progress"] if stamp[1] >= record["size"] else None
        file = FollowedFile(path, name, stamp[1], settled, progress, context)
        if path not in self._faults:  # another try is no sign of life
            context.report("watching", f"reading {name}", data=True)
        cause = self._try(file)
        outcome: dict[str, Any] = {}
        if cause:
            outcome = {"failed": stamp, "fault": self._fault(file, cause, record.get("fault"))}
        elif not context.stopping:
            self._faults.pop(path, None)
            self._handled[path] = (stamp, settled)
            outcome = {"read": stamp, "whole": True} if settled else {}
        context.commit(state={key: {"size": file.size, "progress": file.progress} | outcome})

    def _try(self, file: FollowedFile) -> str:
        """Why the file could not be read, if it could not. An unfinished one may be unreadable."""
        try:
            with file.path.open("rb"):  # on Windows, its writer may hold it
                pass
            self._read(file)
        except sqlite3.Error:
            raise
        except OSError as error:
            return str(error.strerror or error)
        except Exception as error:
            if not isinstance(error, WeirwatchError):
                log.exception("%s could not be read", file.path)
            return (str(error) or type(error).__name__) if file.settled else ""
        return ""

    def _fault(self, file: FollowedFile, cause: str, told: str | None) -> str:
        cause = cause.replace(str(file.path), file.name)
        text = cause if file.path.name in cause else f"{file.name}: {cause}"
        before = self._faults.pop(file.path, None)
        first_s = min(max(self._config.poll_s, self._config.settle_s), RETRY_S)
        wait_s = min(2 * before.wait_s, REST_S) if before else first_s
        self._faults[file.path] = _Fault(text, wait_s)
        self._resting[file.path] = time.monotonic() + wait_s
        if text != told:
            self._context.notice(f"{text.rstrip('.')}; it will be tried again")
        return text
