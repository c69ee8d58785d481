"""A Riverwatcher export, by way of the same events that a station would send."""

import re
from datetime import UTC, datetime

from weirwatch.domain import CLOCK_WRONG
from weirwatch.localtime import to_local
from weirwatch.tables import TableFile, key, open_sheets
from weirwatch.vaki import coverage_warnings, export_events, read_export
from weirwatch.wire import Coverage, Notice, Passage, Reading
from weirwatch_server.imports.counter.builder import CounterTablesBuilder

# Among files, a later one's labels supersede an earlier one's whenever they were read.
_READ_AT = datetime(2000, 1, 1, tzinfo=UTC)
_DESCRIBES = re.compile(r"sex|gender|condition|origin|maturity|stage|^run$|comment|notes")


def _further_columns(file: TableFile) -> list[str]:
    """Those that a programme has added to the device's own, and that describe the fish."""
    rows = (
        cells
        for sheet in open_sheets(file)
        for _, cells, keys in sheet.top[:30]
        if {"depth", "depthmm"} & set(keys)
    )
    return [name for name in next(rows, []) if _DESCRIBES.search(key(name))]


def add_export(gathering: CounterTablesBuilder, file: TableFile) -> None:
    export = read_export(file, zone=gathering.zone)
    gathering.warnings += [*export.warnings, *coverage_warnings(export)]
    if further := _further_columns(file):
        gathering.warnings.append(f"{file.name}: these columns are not kept: {', '.join(further)}")
    events, memory = export_events(export, read_at=_READ_AT, recall=gathering.export_state.get)
    gathering.export_state |= memory

    def local(moment: datetime) -> datetime:
        return to_local(moment, gathering.zone).replace(tzinfo=None)

    measures = {"id", "device", "direction", "length_cm", "depth_mm", "speed_m_s", "position"}
    passages = [event for event in events if isinstance(event, Passage)]
    mistimed = {passage.id for passage in passages if CLOCK_WRONG in passage.flags}
    passages = [passage for passage in passages if passage.id not in mistimed]
    gathering.add(
        "passages", [p.model_dump(include=measures) | {"time": local(p.time)} for p in passages]
    )
    readings = [event for event in events if isinstance(event, Reading)]
    readings = [reading for reading in readings if reading.passage_id not in mistimed]
    relabelled = {reading.passage_id for reading in readings}
    for earlier in gathering.sources.values():
        if "reviews" in earlier:
            earlier["reviews"] = earlier["reviews"][
                ~earlier["reviews"]["passage_id"].isin(relabelled)
            ]
    gathering.add(
        "reviews",
        [
            {"passage_id": r.passage_id, "reader": r.reader} | seen.model_dump(exclude={"category"})
            for r in readings
            for seen in r.seen
        ],
    )
    spans = [event for event in events if isinstance(event, Coverage)]
    gathering.add(
        "watched",
        [{"start": local(s.start), "end": local(s.end), "device": s.device} for s in spans],
    )
    gathering.warnings += [event.text for event in events if isinstance(event, Notice)]
