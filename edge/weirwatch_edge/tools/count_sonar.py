"""`weirwatch count --kind sonar`, for one file."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path

from weirwatch.errors import InputError
from weirwatch.wire import Event, Outage, Passage
from weirwatch_edge.batch.results import CountOptions, FileCount
from weirwatch_edge.config_base.toml_file import validated
from weirwatch_edge.sonar.annotate import annotated
from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.event_builder import ClipPolicy, EventBuilder, moment, span_event
from weirwatch_edge.sonar.fan import HEIGHT
from weirwatch_edge.sonar.files import SonarFile, open_sonar
from weirwatch_edge.sonar.pipeline import Look, Result, SonarPipeline
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.writer import ClipWriter


def count_file(path: Path, options: CountOptions) -> FileCount:
    given = {"upstream": options.upstream, "line": options.line}
    values = {**options.settings, **{key: v for key, v in given.items() if v is not None}}
    settings = validated(SonarSettings, values, "sonar settings", path)
    try:
        file = open_sonar(path, settings, options.zone, start=options.start)
        return _count(file, settings, options)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error


def _count(file: SonarFile, settings: SonarSettings, options: CountOptions) -> FileCount:
    watch, count = SonarPipeline(settings), FileCount()
    clips = options.clips if options.clip_video else None
    event_builder = EventBuilder(
        options.device, watch, ClipPolicy(partial(_clip_folder, clips)) if clips else None
    )
    event_builder.simulated = file.simulated
    spans: list[Span] = []
    frames, start = 0, None
    with ExitStack() as stack:
        writer = options.annotate and stack.enter_context(
            ClipWriter(options.annotate, longest=2 * HEIGHT, simulated=file.simulated)
        )
        for result in _results(file, watch, options):
            event_builder.take([result])
            if isinstance(result, Span):
                spans.append(result)
            elif isinstance(result, Look):
                frames, start = frames + 1, result.ping.time if start is None else start
                if writer:
                    caption = _caption(result.ping.time - start, event_builder.events)
                    picture = annotated(result.ping, watch.active, settings, caption)
                    writer.add(frame_of(result.ping.time, picture))
    count.passages = sorted(
        (e for e in event_builder.events if isinstance(e, Passage)), key=lambda p: p.time
    )
    count.gaps = _gaps(spans, options.device)
    count.start = moment(spans[0].start if spans else start or file.shift)
    count.warnings = file.warnings()
    if any(later.start < span.end - 1 for span, later in pairwise(spans)):
        count.warnings.append("its clock was set back during the recording")
    count.details = {"frames": frames, **file.details()}
    count.details |= {"doubtful": event_builder.doubtful, "debris": event_builder.debris}
    return count


def _results(file: SonarFile, watch: SonarPipeline, options: CountOptions) -> Iterator[Result]:
    for frame in file.frames():
        yield from watch.feed(frame)
        if frame.index < file.count:
            options.advance(1 / file.count)
    yield from watch.finish()


def _clip_folder(clips: Path, name: str) -> Path:
    (clips / name).mkdir(parents=True, exist_ok=True)
    return clips / name


def _caption(seconds: float, events: list[Event]) -> str:
    directions = [event.direction for event in events if isinstance(event, Passage)]
    return f"{seconds:.1f} s  up {directions.count('up')}  down {directions.count('down')}"


def _gaps(spans: list[Span], device: str) -> list[Outage]:
    """The blind spans, with those of one cause joined, and the pauses between spans."""
    blind: list[Span] = []
    for before, span in zip([None, *spans], spans, strict=False):
        if before and span.start > before.end + 1:
            blind.append(Span(before.end, span.start, "no frames were recorded"))
        if span.blind and blind and (blind[-1].blind, blind[-1].end) == (span.blind, span.start):
            blind[-1] = Span(blind[-1].start, span.end, span.blind)
        elif span.blind:
            blind.append(span)
    return [event for span in blind if isinstance(event := span_event(span, device), Outage)]
