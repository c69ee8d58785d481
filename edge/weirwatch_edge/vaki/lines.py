"""Cuts a counter's bytes into lines, and reads each by a profile. Any bytes at all are safe."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Final, Literal, NamedTuple

from weirwatch.localtime import to_local, to_utc
from weirwatch.vaki.rows import ExportRow, VakiSettings, labelled
from weirwatch_edge.vaki.profile import MEASURES, Profile, pattern

MAX_MEASURE: Final = 10_000
CLOCK_YEARS: Final = range(2001, 2100)  # outside them, the counter's clock was never set


class Line(NamedTuple):
    text: str  # a character for each byte
    end: int  # where it ended in the bytes just fed
    kind: Literal["record", "ignored", "unread"]
    row: ExportRow | None = None
    note: str = ""


@dataclass
class LineState:
    """All that the reader carries from one chunk to the next, as JSON's types."""

    partial: str = ""
    held: str = ""  # lines with an open quote, which the next may close
    stamp: str | None = None
    previous: str | None = None


class LineReader:
    def __init__(
        self,
        profile: Profile,
        zone: tzinfo | None,
        settings: VakiSettings | None = None,
        state: LineState | None = None,
    ) -> None:
        self.profile, self.state = profile, state or LineState()
        self._zone, self._settings = zone, settings or VakiSettings()
        self._end = re.compile(f"[{re.escape(profile.line_ends)}]")
        self._record = pattern(profile.record)
        self._stamp = pattern(profile.stamp) if profile.stamp else None
        self._ignored = [pattern(text) for text in profile.ignore]
        self._ways = {w.lower(): "up" for w in profile.up} | {
            w.lower(): "down" for w in profile.down
        }

    def feed(self, data: bytes, at: datetime) -> list[Line]:
        """The lines that these bytes, received at this time, complete."""
        text, state, most = data.decode("latin-1"), self.state, self.profile.max_line
        lines: list[Line] = []
        start = 0
        for end in [*(match.start() for match in self._end.finditer(text)), None]:
            state.partial += text[start:end]
            # Endless noise is let go, but never the tail, in which a record may have begun.
            cut = max(0, len(state.partial) - most - 1) // most * most
            for first in range(0, cut, most):
                noise = state.partial[first : first + most]
                lines.append(Line(noise, start, "unread", note="no line end came"))
            state.partial = state.partial[cut:]
            if end is not None:
                line, state.partial, start = state.partial, "", end + 1
                lines += self._frame(line, end, at)
        return lines

    def _frame(self, text: str, end: int, at: datetime) -> Iterator[Line]:
        if not text.strip():
            return
        line, held = self._read(text, end, at), self.state.held
        self.state.held = ""
        if held and line.kind == "unread":
            line = self._read(f"{held}\n{text}", end, at)
        elif held:
            yield Line(held, end, "unread", note="a quote is not closed")
        open_quote = line.kind == "unread" and line.text.count('"') % 2
        if open_quote and len(line.text) < self.profile.max_line:
            self.state.held = line.text
        else:
            yield line

    def _read(self, text: str, end: int, at: datetime) -> Line:
        try:
            if match := self._record.search(text):
                row, note = self._row(match.groupdict(), at)
                if match.start() > 10 and not note:
                    note = f"{match.start()} bytes before it were not understood"
                return Line(text, end, "record", row, note)
            if self._stamp and (match := self._stamp.search(text)):
                day = datetime(_year(match["year"]), int(match["month"]), int(match["day"]))
                self.state.stamp = day.isoformat()
                return Line(text, end, "ignored", note=f"the date is {day:%Y-%m-%d}")
        except (ValueError, OverflowError) as error:
            return Line(text, end, "unread", note=str(error))
        if any(ignored.search(text) for ignored in self._ignored):
            return Line(text, end, "ignored")
        return Line(text, end, "unread", note="it does not fit the profile")

    def _row(self, fields: dict[str, str | None], at: datetime) -> tuple[ExportRow, str]:
        way = self._ways.get((fields["direction"] or "").lower())
        if way is None:
            raise ValueError(f"{fields['direction']!a} is neither up nor down")
        measures = {name: _measure(name, fields.get(name)) for name in MEASURES}
        speed, millimetres = measures["speed_m_s"], measures["speed_mm_s"]
        number = int(fields["number"] or 0) if "number" in fields else None
        written, time, note = self._times(fields, at)
        row = ExportRow(
            0,
            written,
            time,
            direction="up" if way == "up" else "down",
            depth_mm=measures["depth_mm"],
            speed_m_s=speed if millimetres is None else millimetres / 1000,
            position=measures["position"],
            number=number or None,
            added=self.profile.number_zero_is_added and number == 0,
            category=(fields.get("category") or "").strip()[:200],
        )
        meaning = self._settings.category(row.category) if row.category else None
        if meaning and meaning.match == "unknown":
            note = f"the category {row.category!a} is not known, and counts as unidentified fish"
        return labelled(row, meaning, measures["length_cm"], self._settings), note

    def _times(self, fields: dict[str, str | None], at: datetime) -> tuple[datetime, datetime, str]:
        arrived = to_local(at, self._zone).replace(tzinfo=None)
        if "day" not in fields:
            return arrived, at, ""
        near = datetime.fromisoformat(self.state.stamp) if self.state.stamp else arrived
        written = _written(fields, near)
        if written.year not in CLOCK_YEARS:
            return written, at, "the counter's clock is not set, so the time of arrival is used"
        after = datetime.fromisoformat(self.state.previous) if self.state.previous else None
        time = to_utc(written, self._zone, after)
        # A record that comes as it happens shows which pass of the repeated hour it is in.
        if abs((second := to_utc(written, self._zone, at)) - at) < timedelta(minutes=20):
            time = second
        self.state.previous = time.isoformat()
        return written, time, ""


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) <= 2 else 0)


def _written(fields: dict[str, str | None], near: datetime) -> datetime:
    month, day, hour, minute, second = (
        int(fields.get(name) or 0) for name in ("month", "day", "hour", "minute", "second")
    )
    year = fields.get("year")
    options = []
    for candidate in [_year(year)] if year else range(near.year - 1, near.year + 2):
        with suppress(ValueError):
            options.append(datetime(candidate, month, day, hour, minute, second))
    if not options:
        raise ValueError("its date or time does not exist")
    return min(options, key=lambda option: abs(option - near))


def _measure(name: str, text: str | None) -> float | None:
    if not text:
        return None
    value = float(text)
    if not (0 if name in ("depth_mm", "length_cm") else -MAX_MEASURE) <= value <= MAX_MEASURE:
        raise ValueError(f"{name} cannot be {text[:20]}")
    return value
