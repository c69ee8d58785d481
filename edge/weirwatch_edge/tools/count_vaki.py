"""`weirwatch count --kind vaki`: exports, PC logs, and captures of a serial line."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from io import BytesIO
from pathlib import Path
from typing import Any, Final

from weirwatch.domain import UNIDENTIFIED
from weirwatch.errors import InputError
from weirwatch.tables import Spelling, TableError, TableFile
from weirwatch.tables.text import as_utf8
from weirwatch.vaki import (
    Export,
    ExportRow,
    VakiSettings,
    coverage_warnings,
    is_export,
    read_export,
)
from weirwatch.vaki.events import export_events, remembered_rows
from weirwatch.wire import Outage, Temperature, Trigger
from weirwatch_edge.batch.results import Counted, Fish
from weirwatch_edge.vaki.lines import Line, LineReader
from weirwatch_edge.vaki.pc_log import HEAD_BYTES, LogReader, first_time, whole_lines
from weirwatch_edge.vaki.profile import Profile, load_profile, shipped_profiles

SAMPLE_BYTES: Final = 20_000


class VakiCounter:
    """Files may overlap, and a fish is then listed once, with the later file's label."""

    def __init__(
        self, settings: VakiSettings, zone: tzinfo | None, spelling: Spelling, profile: str | None
    ) -> None:
        self._settings, self._zone, self._spelling = settings, zone, spelling
        self._profile = load_profile(profile) if profile else None
        self._exports: list[Export] = []
        self._triggers: dict[str, Fish] = {}

    def add(self, path: Path) -> Counted:
        file = TableFile(path, self._spelling, TableFile(path).read())
        if self._profile:
            return self._add_capture(file, self._profile)
        if first_time(file.read()[:HEAD_BYTES]):
            return self._add_log(file)
        try:
            export = read_export(file, self._settings, self._zone)
        except TableError:
            if profile := _fitting_profile(file):
                return self._add_capture(file, profile)
            raise
        return self._add_rows(export, {"layout": export.layout})

    def _add_rows(self, export: Export, details: dict[str, Any]) -> Counted:
        self._exports.append(export)
        fish = [_fish(row, export.name) for row in export.rows]
        return Counted(fish, [], export.warnings + coverage_warnings(export), details)

    def _add_capture(self, file: TableFile, profile: Profile) -> Counted:
        lines = list(_lines(file, LineReader(profile, self._zone, self._settings)))
        rows = [line.row for line in lines if line.row]
        unread = [line for line in lines if line.kind == "unread"]
        if not rows and unread:
            raise InputError(f"{file.name}: no line fits the profile {profile.name}")
        export = Export(file.name, profile.name, rows)
        export.warnings.append(f"{file.name}: read as {profile.name}. {profile.verified}")
        if unread:
            export.warnings.append(
                f"{file.name}: {len(unread):,} lines were not understood, and are not counted; "
                f"the first is {unread[0].text[:80]!a}: {unread[0].note}"
            )
        return self._add_rows(export, {"layout": profile.name, "unread_lines": len(unread)})

    def _add_log(self, file: TableFile) -> Counted:
        reader = LogReader("vaki", self._zone)
        blocks = whole_lines(BytesIO(file.read() + b"\n"), finished=True)
        events = [event for lines, last in blocks for event in reader.feed(lines, last=last)]
        fish = {
            e.id: Fish(e.time, None, file=file.name, more={"number": e.number, "clip": e.clip_name})
            for e in events
            if isinstance(e, Trigger)
        }
        self._triggers |= fish
        plausible = Counter(e.plausible for e in events if isinstance(e, Temperature))
        state = reader.state
        warnings = [f"{file.name}: a PC log gives its {len(fish):,} fish no direction or size"]
        if plausible[False]:
            warnings.append(f"{file.name}: {plausible[False]:,} temperatures are implausible")
        if state.unread:
            warnings.append(
                f"{file.name}: {state.unread:,} lines begin with no time, and were skipped"
            )
        details = {"layout": "pc_log", "rejected": state.rejected}
        details |= {"temperatures": plausible.total(), "implausible_temperatures": plausible[False]}
        gaps = [event for event in events if isinstance(event, Outage)]
        return Counted(list(fish.values()), gaps, warnings, details)

    def fish(self) -> list[Fish]:
        """Those of every file. A log's fish is left out where an export has rows of its time."""
        if len(self._exports) == 1:
            fish = [_fish(row, self._exports[0].name) for row in self._exports[0].rows]
        else:
            memory: dict[str, Any] = {}
            names: dict[str, str] = {}
            for export in self._exports:
                _, news = export_events(export, read_at=datetime.now(UTC), recall=memory.get)
                memory |= news
                names |= dict.fromkeys(news, export.name)
            fish = [_fish(r, names[key]) for key in memory for r in remembered_rows(memory[key])]
        spans = [
            (min(times), max(times) + timedelta(minutes=1))
            for export in self._exports
            if (times := [row.time for row in export.rows])
        ]
        logged = self._triggers.values()
        return fish + [f for f in logged if not any(a <= f.time < b for a, b in spans)]


def _fish(row: ExportRow, file: str) -> Fish:
    more = {"added": row.added, "category": row.category, "depth_mm": row.depth_mm}
    more |= {"speed_m_s": row.speed_m_s, "position": row.position}
    more |= {"ladder": row.ladder} if row.ladder else {}
    species = row.species or UNIDENTIFIED
    return Fish(row.time, row.direction, species, row.adipose, row.length_cm, file, more)


def _lines(file: TableFile, reader: LineReader, most: int | None = None) -> Iterator[Line]:
    content = file.read()
    if b"\x00" in content[:2] or content.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf")):
        content = as_utf8(file.name, content)[0]
    saved = datetime.fromtimestamp(Path(file.path).stat().st_mtime, UTC)
    yield from reader.feed(content[:most] + reader.profile.line_ends[0].encode("latin-1"), saved)


def _fitting_profile(file: TableFile) -> Profile | None:
    """A file with a header is a table, and its faults must be told, not passed over as noise."""
    for profile in map(load_profile, shipped_profiles()):
        lines = list(_lines(file, LineReader(profile, None), SAMPLE_BYTES))
        kinds = Counter(line.kind for line in lines)
        if kinds["record"] > 4 * kinds["unread"] and not is_export(file):
            return profile
    return None
