"""A sonar's files as recordings: which follow on, which repeat frames, and where to cut them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import ceil, inf
from typing import Final, NamedTuple

import numpy as np

from weirwatch_edge.sonar.files import FanVideoFile, RecordingFile, SonarFile
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.pipeline import MAX_PAUSE_S
from weirwatch_edge.vision.recordings.joins import SLACK_S, join
from weirwatch_edge.vision.recordings.plan import LEAD_IN_S, LEAD_OUT_S, PIECE_S

COMPARED_FRAMES: Final = 24


class Link(NamedTuple):
    """How a file goes on from another, in seconds."""

    repeated: tuple[float, float] = (inf, -inf)  # its frames in this span are in the other too
    shift: float = 0.0  # to add to its times, where its name gives only whole seconds


def _echoes(file: RecordingFile, time: float) -> list[Ping]:
    frames = islice(file.frames(file.index_at(time)), COMPARED_FRAMES)
    return [frame for frame in frames if isinstance(frame, Ping)]


def _link_recordings(other: RecordingFile, file: RecordingFile) -> Link | None:
    start, end = max(other.first, file.first), min(other.last, file.last)
    if start <= end + 0.01:
        # A clock that was set back also repeats times, but never the noise of a frame.
        theirs, own = _echoes(other, start - 0.5), _echoes(file, start - 0.01)
        if any(np.array_equal(one.echo, twin.echo) for one in own[:3] for twin in theirs):
            return Link((other.first - other.period / 2, other.last + other.period / 2))
    follows = other.dated and file.dated and -1 < file.first - other.last <= MAX_PAUSE_S
    return Link() if follows and other.serial == file.serial else None


def _link_videos(other: FanVideoFile, file: FanVideoFile) -> Link | None:
    how = join(other.video, file.video, sure=other.video.camera == file.video.camera)
    if how is None:
        return None
    end = other.shift + other.video.seconds
    shift = end + how.pause - how.repeated - file.shift
    shift = shift if abs(shift) <= SLACK_S or not file.dated else 0.0
    start = file.shift + shift
    return Link((start - 1, start + how.repeated - 0.002), shift)


def link(other: SonarFile, file: SonarFile) -> Link | None:
    """None if `file` neither goes on from `other` nor shares frames with it."""
    if isinstance(other, RecordingFile) and isinstance(file, RecordingFile):
        return _link_recordings(other, file)
    if isinstance(other, FanVideoFile) and isinstance(file, FanVideoFile):
        return _link_videos(other, file) if other.video.start <= file.video.start else None
    return None


@dataclass(frozen=True)
class Part:
    """A file, of which the frames up to `after` are in earlier files."""

    file: SonarFile
    after: float = -inf


@dataclass(frozen=True)
class Piece:
    """Fish that cross from `start` up to `end`, in seconds since 1970, are this piece's."""

    parts: tuple[Part, ...]
    start: float = -inf
    end: float = inf

    def frames(self) -> Iterator[tuple[SonarFile, Ping | Unreadable]]:
        """With a lead-in before `start` and a lead-out after `end`, which the caller may cut."""
        since = self.start - LEAD_IN_S
        for part in self.parts:
            file, skipped = part.file, max(part.after, since)
            for frame in file.frames(file.index_at(skipped) if skipped > file.first else 0):
                if frame.time > self.end + LEAD_OUT_S:
                    return
                if frame.time > skipped:
                    skipped = -inf  # its clock may yet be set back
                    yield file, frame


def plan_recordings(files: Iterable[SonarFile]) -> list[list[Part]]:
    """Each recording's files in order. It corrects the `shift` of videos that follow on."""
    recordings: list[list[Part]] = []
    recent: list[tuple[list[Part], SonarFile]] = []  # each with its file that reaches furthest
    for file in sorted(files, key=lambda file: (file.first, file.path)):
        recent = [row for row in recent if row[1].last + 2 * MAX_PAUSE_S >= file.first]
        recent.sort(key=lambda row: row[1].path.parent != file.path.parent)
        for at, (parts, last) in enumerate(recent):
            if how := link(last, file):
                file.shift += how.shift
                parts.append(Part(file, how.repeated[1]))
                recent[at] = parts, max(last, file, key=lambda file: file.last)
                break
        else:
            recordings.append([Part(file)])
            recent.append((recordings[-1], file))
    return recordings


def cut_into_pieces(parts: list[Part], seconds: float = PIECE_S) -> list[Piece]:
    """Equal pieces of at most `seconds`, which can be counted apart."""
    first, last = parts[0].file.first, max(part.file.last for part in parts)
    # Times that pause or go back within a file cannot say where to cut it.
    if not all(part.file.is_even for part in parts):
        return [Piece(tuple(parts))]
    count = max(ceil((last - first) / seconds), 1)
    cuts = [first + (last - first) * number / count for number in range(1, count)]
    return [
        Piece(
            tuple(
                part
                for part in parts
                if part.file.last >= start - LEAD_IN_S and part.file.first <= end + LEAD_OUT_S
            ),
            start,
            end,
        )
        for start, end in zip([-inf, *cuts], [*cuts, inf], strict=True)
    ]
