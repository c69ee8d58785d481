"""Sorts files into recordings, and cuts those into pieces that can be counted apart.

A recording has its own time, in seconds from its first frame, which runs on through its files.
The plan depends on the files alone, so the count is the same however the work is shared out.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from difflib import SequenceMatcher
from functools import cached_property
from math import ceil, inf
from pathlib import Path
from typing import Final

from weirwatch_edge.vision.recordings.joins import LONGEST_PAUSE_S, SLACK_S, Join, join
from weirwatch_edge.vision.recordings.recorded_file import RecordedFile

PIECE_S: Final = 1800.0
LEAD_IN_S: Final = 60.0  # read before a piece, to learn the view and pick up the fish in it
LEAD_OUT_S: Final = 600.0  # read after it at most, until its last fish has been judged
MAX_CAMERAS: Final = 8  # against whose latest files a new one is tried


@dataclass(frozen=True)
class Part:
    """One file's place in a recording."""

    file: RecordedFile
    offset: float  # the recording's time at the file's own 0
    repeated: float = 0.0  # seconds at its start that earlier files have shown

    @property
    def start(self) -> float:
        return self.offset + min(self.repeated, self.file.seconds)

    @property
    def end(self) -> float:
        return self.offset + self.file.seconds

    @property
    def is_repeat(self) -> bool:
        """Whether earlier files show all of it."""
        return self.repeated > 0 and self.end - self.start < 0.01


@dataclass(frozen=True)
class Recording:
    """Files of one camera that follow on or overlap, in order."""

    parts: tuple[Part, ...]

    @cached_property
    def shown(self) -> list[Part]:
        """The parts that add something."""
        return [part for part in self.parts if not part.is_repeat]

    @property
    def end(self) -> float:
        return self.shown[-1].end

    def part_at(self, time: float) -> Part:
        return self.shown[max(bisect_right(self.shown, time, key=lambda p: p.start) - 1, 0)]

    def moment(self, time: float) -> datetime:
        """By the clock of the file that shows it, so that no error builds up from file to file."""
        part = self.part_at(time)
        return part.file.moment(time - part.offset)


@dataclass(frozen=True)
class Piece:
    """The fish that cross from `start` up to `end` are this piece's. Reading begins at `since`."""

    recording: Recording
    start: float = 0.0
    end: float = inf
    since: float = 0.0


def _numbered(file: RecordedFile) -> list[str]:
    """Sorts clip9 before clip10."""
    return [text.zfill(20) for text in re.split(r"(\d+)", file.path.as_posix())]


def _after(last: Part, file: RecordedFile, how: Join, copied: bool) -> Part:
    lag = last.file.seconds + how.pause - how.repeated
    start = last.file.start + lag
    # Where the pictures follow on, the file before tells the time better than a name's whole
    # seconds do, or a guess, or a header that was copied into every file.
    if not file.dated or copied or abs(start - file.start) <= SLACK_S:
        file = replace(file, start=start)
    elif not how.repeated:
        doubt = (
            f"it goes straight on from {last.file.path.name}, but their times are "
            f"{abs(start - file.start):,.0f} s apart, so a clock or a frame rate is wrong"
        )
        file = replace(file, warnings=(*file.warnings, doubt))
    return Part(file, last.offset + lag, how.repeated)


class _Growing:
    def __init__(self, file: RecordedFile) -> None:
        self.parts = [Part(file, 0.0)]
        self.last = self.parts[0]  # the part that reaches furthest
        self.stated = file.start  # by that part's own name or header

    def take(self, file: RecordedFile, *, sure: bool) -> bool:
        last = self.last
        # Chapters that all carry one time are compared as they are stated.
        copied = file.start == self.stated and file.dated
        earlier = replace(last.file, start=self.stated) if copied else last.file
        if (how := join(earlier, file, sure=sure)) is None:
            return False
        part = _after(last, file, how, copied)
        self.parts.append(part)
        if not part.is_repeat:
            self.last, self.stated = part, file.start
        return True


def plan_recordings(files: Iterable[RecordedFile], new: Path | None = None) -> list[Recording]:
    """The recordings that the files make up, in order of time. Each file is in exactly one.

    It reads a few seconds on either side of each join, and the whole of an overlap at most.
    Of files that begin together, the `new` one is taken as the repeat.
    """
    ordered = sorted(
        files, key=lambda f: (f.dated, f.dated and f.start, f.path == new, _numbered(f))
    )
    done: list[_Growing] = []
    recent: list[_Growing] = []
    for file in ordered:
        if file.dated:
            recent = [one for one in recent if one.last.file.dated]
            recent = [one for one in recent if one.last.file.end + LONGEST_PAUSE_S >= file.start]
        recent = recent[-MAX_CAMERAS if file.dated else -1 :]
        own = [one for one in recent if one.last.file.camera == file.camera]
        own.sort(
            key=lambda one: SequenceMatcher(None, one.last.file.path.name, file.path.name).ratio()
        )
        # Where the names leave a choice, the pictures are asked first.
        tries = [(one, False) for one in own if len(own) > 1]
        tries += [(one, True) for one in reversed(own)]
        tries += [(one, False) for one in recent if one not in own]
        if not any(one.take(file, sure=sure) for one, sure in tries):
            twins = [one.last.file for one in own if one.last.file.end - file.start > SLACK_S]
            if file.dated and twins:
                doubt = f"it covers the same time as {twins[0].path.name} but shows other pictures"
                file = replace(file, warnings=(*file.warnings, f"{doubt}, so both are counted"))
            done.append(_Growing(file))
            recent.append(done[-1])
    return sorted((Recording(tuple(one.parts)) for one in done), key=lambda r: r.moment(0))


def cut_into_pieces(recording: Recording, seconds: float = PIECE_S) -> list[Piece]:
    """Equal pieces of at most `seconds`. Each holds only the files that it may need."""
    count = max(ceil(recording.end / seconds), 1)
    cuts = [recording.end * number / count for number in range(count)]
    pieces = []
    for start, end in zip(cuts, [*cuts[1:], inf], strict=True):
        since = max(start - LEAD_IN_S, 0.0)
        near = (p for p in recording.shown if p.end >= since and p.start <= end + LEAD_OUT_S)
        pieces.append(Piece(Recording(tuple(near)), start, end, since))
    return pieces
