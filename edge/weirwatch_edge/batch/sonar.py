"""Counts one piece of a sonar recording. It needs nothing of any other piece."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from weirwatch.errors import InputError
from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.event_builder import ClipPolicy, EventBuilder
from weirwatch_edge.sonar.joins import Piece
from weirwatch_edge.sonar.pipeline import Look, Result, SonarPipeline
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sonar.verdict import Verdict


class PieceRun:
    """Iterate for the piece's own results. Their events gather in `builder.events`.

    The same arguments give the same events, with the same ids, in any process.
    """

    def __init__(
        self, piece: Piece, settings: SonarSettings, device: str, keeping: ClipPolicy | None
    ) -> None:
        self._piece, self.pipeline = piece, SonarPipeline(settings)
        self.builder = EventBuilder(device, self.pipeline, keeping, (piece.start, piece.end))
        self.builder.simulated = any(part.file.simulated for part in piece.parts)
        self.faults: dict[Path, Exception] = {}

    def __iter__(self) -> Iterator[Result]:
        pipeline, end = self.pipeline, self._piece.end
        for part in self._piece.parts:
            try:
                for _, frame in replace(self._piece, parts=(part,)).frames():
                    yield from self._own(pipeline.feed(frame))
                    if min([pipeline.time, *(track.start for track in pipeline.active)]) > end:
                        yield from self._own(pipeline.finish())
                        return
            except (InputError, OSError) as error:
                self.faults[part.file.path] = error
        yield from self._own(pipeline.finish())

    def _own(self, results: Iterable[Result]) -> Iterator[Result]:
        start, end = self._piece.start, self._piece.end
        for result in results:
            if isinstance(result, Verdict) and not start <= result.time < end:
                self.builder.pass_over(result)
                continue
            if isinstance(result, Span):
                result = replace(result, start=max(result.start, start), end=min(result.end, end))
                if result.end <= result.start:
                    continue
            self.builder.take([result])
            if not isinstance(result, Look) or start <= result.ping.time < end:
                yield result
