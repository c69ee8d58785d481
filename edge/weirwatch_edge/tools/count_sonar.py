"""`weirwatch count --kind sonar`."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

from weirwatch.errors import InputError
from weirwatch.triggered import NOT_RECORDED, is_empty_pause
from weirwatch.wire import Outage, Passage
from weirwatch_edge.batch.results import CountOptions, FileCount, FileResult, Meter, only_count
from weirwatch_edge.batch.sonar import PieceRun
from weirwatch_edge.config_base.toml_file import validated
from weirwatch_edge.sonar.annotate import annotated as drawn
from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.event_builder import ClipPolicy, moment, span_event
from weirwatch_edge.sonar.fan import HEIGHT
from weirwatch_edge.sonar.files import open_sonar
from weirwatch_edge.sonar.joins import Part, Piece, cut_into_pieces, plan_recordings
from weirwatch_edge.sonar.ping import Ping
from weirwatch_edge.sonar.pipeline import Look
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sonar.verdict import Verdict
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.writer import ClipWriter


def count_file(path: Path, options: CountOptions) -> FileCount:
    """One file alone. Raises InputError if nothing of it can be read."""
    return only_count(count_files, path, options)


def count_files(
    paths: Sequence[Path], options: CountOptions, annotated: Mapping[Path, Path]
) -> Iterator[FileResult]:
    """Each file's count, or why it has none. `annotated` has the videos to write, by file."""
    given = {"upstream": options.upstream, "line": options.line}
    values = {**options.settings, **{key: v for key, v in given.items() if v is not None}}
    settings = validated(SonarSettings, values, "sonar settings", Path("settings"))
    files = []
    for path in paths:
        try:
            files.append(open_sonar(path, settings, options.zone, start=options.start))
        except (InputError, OSError) as error:
            yield path, error
    share = len(paths) / max(sum(file.count for file in files), 1)
    for parts in plan_recordings(files):
        with _Tally(parts, settings, options, annotated, share) as tally:
            for piece in cut_into_pieces(parts):
                tally.add(piece)
        yield from tally.results()


class _Tally(ExitStack):
    """Shares a recording's fish, doubts and outages out among its files."""

    def __init__(
        self,
        parts: list[Part],
        settings: SonarSettings,
        options: CountOptions,
        annotated: Mapping[Path, Path],
        share: float,
    ) -> None:
        super().__init__()
        self._parts, self._settings, self._options = parts, settings, options
        self._annotated, self._meter = annotated, Meter(options.advance, share)
        self._shown = [part for part in parts if part is parts[0] or part.file.last > part.after]
        self._ends = [part.file.last for part in self._shown]
        self._counts = {part.file.path: _empty(part, parts[0]) for part in parts}
        self._faults: dict[Path, Exception] = {}
        self._spans: list[Span] = []
        self._writers: dict[Path, ClipWriter] = {}
        self._totals = {"up": 0, "down": 0}
        self._frames = 0

    def _at(self, time: float) -> Path:
        return self._shown[min(bisect_left(self._ends, time - 1e-3), len(self._ends) - 1)].file.path

    def add(self, piece: Piece) -> None:
        options = self._options
        keeping = ClipPolicy(options.clip_folder) if options.clips and options.clip_video else None
        run = PieceRun(piece, self._settings, options.device, keeping)
        for result in run:
            if isinstance(result, Span):
                self._spans.append(result)
            elif isinstance(result, Look):
                self._look(result.ping, run)
            elif isinstance(result, Verdict) and result.crossing:
                self._totals[result.crossing.direction] += 1
            elif isinstance(result, Verdict):
                kind = "debris" if result.kind == "debris" else "doubtful"
                self._counts[self._at(result.time)].details[kind] += 1
        for event in run.builder.events:
            if isinstance(event, Passage):
                self._counts[self._at(event.time.timestamp())].passages.append(event)
        self._faults |= run.faults

    def _look(self, ping: Ping, run: PieceRun) -> None:
        path, self._frames = self._at(ping.time), self._frames + 1
        count = self._counts[path]
        count.details["frames"] += 1
        self._meter.reached(self._frames)
        if path in self._annotated and count.start:
            if path not in self._writers:
                self.close()
                target, simulated = self._annotated[path], run.builder.simulated
                writer = ClipWriter(target, longest=2 * HEIGHT, simulated=simulated)
                self._writers = {path: self.enter_context(writer)}
            seconds = ping.time - count.start.timestamp()
            caption = "{:.1f} s  up {up}  down {down}".format(seconds, **self._totals)
            picture = drawn(ping, run.pipeline.active, self._settings, caption)
            self._writers[path].add(frame_of(ping.time, picture))

    def results(self) -> Iterator[FileResult]:
        for gap in _gaps(self._spans, self._options.device, self._settings.records_on_motion):
            self._counts[self._at(gap.end.timestamp())].gaps.append(gap)
        for span, later in pairwise(self._spans):
            if later.start < span.end - 1:
                text = "its clock was set back during the recording"
                self._counts[self._at(span.end)].warnings.append(text)
        for part in self._parts:
            path, count = part.file.path, self._counts[part.file.path]
            count.passages.sort(key=lambda passage: passage.time)
            if path in self._faults and not count.details["frames"]:
                yield path, self._faults[path]
                continue
            if path in self._faults:
                count.warnings.append(f"it could not be read to its end: {self._faults[path]}")
            else:
                count.warnings += part.file.warnings()
            count.warnings = list(dict.fromkeys(count.warnings))
            yield path, count


def _empty(part: Part, first: Part) -> FileCount:
    file = part.file
    repeated = min(max(part.after - file.first, 0), max(file.last - file.first, 0))
    count = FileCount(start=moment(file.first))
    count.details = {"frames": 0, **file.details(), "doubtful": 0, "debris": 0}
    count.details["repeated_s"] = round(repeated, 3)
    if part.after >= file.last:
        count.warnings.append("another file holds all its frames, so its fish are counted there")
    if file.dated:
        count.recorded, count.recorder = (file.first, file.last + file.period), first.file.recorder
    return count


def _gaps(spans: list[Span], device: str, triggered: bool) -> list[Outage]:
    """The blind spans, with those of one cause joined, and the pauses between spans."""
    blind: list[Span] = []
    for before, span in zip([None, *spans], spans, strict=False):
        paused = before and span.start > before.end + 1
        if before and paused and not (triggered and is_empty_pause(before.end, span.start)):
            blind.append(Span(before.end, span.start, NOT_RECORDED))
        if span.blind and blind and (blind[-1].blind, blind[-1].end) == (span.blind, span.start):
            blind[-1] = Span(blind[-1].start, span.end, span.blind)
        elif span.blind:
            blind.append(span)
    return [event for span in blind if isinstance(event := span_event(span, device), Outage)]
