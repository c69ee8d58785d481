"""The latest files that a `video_folder` source has counted, so that the next can join them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Final, Self

from weirwatch_edge.vision.recordings.handover import Handover
from weirwatch_edge.vision.recordings.joins import LONGEST_PAUSE_S
from weirwatch_edge.vision.recordings.plan import Part, Recording
from weirwatch_edge.vision.recordings.recorded_file import RecordedFile

MOST_FILES: Final = 100


@dataclass(frozen=True)
class Counted:
    file: RecordedFile
    handover: Handover  # in the file's own seconds
    holds: bool  # some of its fish, and all of its watched time, are still to be told


class History:
    """`state` is what `state()` last gave, or None."""

    def __init__(self, folder: Path, state: Sequence[dict[str, Any]] | None = None) -> None:
        self._folder = folder
        self._files: dict[Path, Counted] = {}
        for row in state or ():
            path = folder / row["file"]["path"]
            file = RecordedFile(**row["file"] | {"path": path, "size": tuple(row["file"]["size"])})
            self._files[path] = Counted(file, Handover(**row["handover"]), row["holds"])

    def state(self) -> list[dict[str, Any]]:
        rows = [asdict(counted) for counted in self._files.values()]
        for row in rows:
            row["file"]["path"] = row["file"]["path"].relative_to(self._folder).as_posix()
            del row["file"]["warnings"]
        return rows

    def including(self, files: Iterable[Counted]) -> Self:
        """A copy with these as its newest files."""
        history, newest = type(self)(self._folder), {one.file.path: one for one in files}
        kept = [*(one for path, one in self._files.items() if path not in newest), *newest.values()]
        held = [one for one in kept[:-MOST_FILES] if one.holds]
        history._files = {one.file.path: one for one in held + kept[-MOST_FILES:]}
        return history

    def get(self, path: Path) -> Counted | None:
        return self._files.get(path)

    def holding(self) -> list[Counted]:
        return [counted for counted in self._files.values() if counted.holds]

    def spans(self) -> list[tuple[float, float]]:
        return [(counted.file.start, counted.file.end) for counted in self._files.values()]

    def near(self, file: RecordedFile) -> list[RecordedFile]:
        """The files that this one may join, and those that must be read again with them."""
        others = [one for path, one in self._files.items() if path != file.path and path.exists()]
        until = file.end + LONGEST_PAUSE_S
        if file.dated:
            others = [one for one in others if one.file.dated and one.file.start <= until]
            touching = [one for one in others if one.file.end + LONGEST_PAUSE_S >= file.start]
        else:
            touching = others[-1:]
        touching += filter(None, [self.get(file.path)])
        since = min((one.file.start + one.handover.since for one in touching), default=file.start)
        return [
            replace(one.file, warnings=())
            for one in others
            if one in touching or (file.dated and one.file.end > since)
        ]

    def before(self, recording: Recording, part: Part) -> tuple[Part, Counted] | None:
        """The file from which a part of a recording goes on."""
        earlier = [
            one for one in recording.parts[: recording.parts.index(part)] if not one.is_repeat
        ]
        return (earlier[-1], self._files[earlier[-1].file.path]) if earlier else None

    def neighbours(self, file: RecordedFile) -> tuple[float, float]:
        """When the recording before this file ended, and when the one after it began.

        Each is the file's own start or end if there is none.
        """
        spans = [span for span in self.spans() if span != (file.start, file.end)]
        ends = (min(end, file.start) for start, end in spans if start < file.start)
        starts = (max(start, file.end) for start, end in spans if end > file.end)
        return max(ends, default=file.start), min(starts, default=file.end)
