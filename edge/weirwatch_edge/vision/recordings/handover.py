"""Counts a recording whose next file has yet to come, and leaves to it the fish still in view."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Final, Literal, Self

from weirwatch_edge.vision.event_builder import ClipPolicy
from weirwatch_edge.vision.pipeline import Outcome
from weirwatch_edge.vision.recordings.plan import Piece
from weirwatch_edge.vision.recordings.run import PieceRun
from weirwatch_edge.vision.recordings.settings import VideoFileSettings
from weirwatch_edge.vision.verdict import Verdict

IN_VIEW_S: Final = 0.7  # a track seen this near the end may go on
RUN_UP_S: Final = 6.0  # before an open track, from which the background is learnt
LONGEST_REREAD_S: Final = 180.0
_EVER: Final = 1e9  # seconds; JSON has no infinity

NextFile = Literal["coming", "maybe", "none"]


@dataclass(frozen=True)
class Handover:
    """What one run leaves to the next, in seconds."""

    since: float  # from where to read again
    ended: float = -_EVER  # tracks that ended before this have been reported
    crossed: float = -_EVER  # as have those that crossed before this

    @classmethod
    def after(cls, time: float) -> Self:
        """All that crossed before this time has been reported."""
        return cls(time - RUN_UP_S, crossed=time)

    def moved(self, seconds: float) -> Self:
        return type(self)(self.since + seconds, self.ended + seconds, self.crossed + seconds)


class HandoverRun(PieceRun):
    """`earlier` is the last run's handover, and `counted` the later spans that are done already.

    If the next file is `coming`, every fish that may yet return is left to it. If it is only a
    `maybe`, just those in view are. After the run, `holds` says whether any of them would have
    been reported, so that the handover must be taken up even if no file comes.
    """

    def __init__(
        self,
        piece: Piece,
        settings: VideoFileSettings,
        device: str,
        keeping: ClipPolicy | None,
        *,
        memory: Mapping[str, Any] | None,
        earlier: Handover,
        counted: Sequence[tuple[float, float]],
        next_file: NextFile,
    ) -> None:
        super().__init__(piece, settings, device, keeping, memory=memory)
        self._earlier, self._counted, self._next_file = earlier, counted, next_file
        self._return_s, self._left_from = settings.return_s, inf
        self.handover, self.holds = earlier, False

    def owns(self, verdict: Verdict) -> bool:
        ends_here = self._earlier.ended <= verdict.track.end < self._left_from
        crosses_here = self._earlier.crossed <= verdict.time < self.piece.end
        return (
            ends_here and crosses_here and not any(a <= verdict.time < b for a, b in self._counted)
        )

    def before_reporting(self, last: list[Outcome]) -> None:
        end = min(self.progress.end, self.piece.end)
        if self._next_file == "none":
            self.handover = Handover.after(end)
            return
        verdicts = [one for one in last if isinstance(one, Verdict) and self.owns(one)]
        waits_s = self._return_s if self._next_file == "coming" else 0
        cut, left = end - max(IN_VIEW_S, waits_s), list[Verdict]()
        # A fish that was in view together with one that is left is left too, so that the next
        # run can begin in empty water, and cannot take a reported fish for one that came back.
        for verdict in sorted(verdicts, key=lambda one: -one.track.end):
            if verdict.track.end >= max(cut, end - LONGEST_REREAD_S / 2):
                cut = min(cut, verdict.track.start)
                left.append(verdict)
        told = [one for one in (*self.verdicts, *verdicts) if not any(one is o for o in left)]
        told_until = max([self._earlier.ended, *(one.track.end for one in told)])
        open_since = min([end - IN_VIEW_S, *(one.track.start for one in left)])
        first_end = min([end - IN_VIEW_S, *(one.track.end for one in left)])
        # Half-way, since a track's end may move by a frame or two when it is read again.
        self._left_from = max(first_end - 1.0, (told_until + first_end) / 2, self._earlier.ended)
        since = max(
            open_since - RUN_UP_S, min(told_until + 0.2, open_since), end - LONGEST_REREAD_S
        )
        self.handover = Handover(since, self._left_from, self._earlier.crossed)
        self.holds = any(one.crossing or one.doubt for one in left)
