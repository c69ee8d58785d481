"""Divides a sonar's time into spans that were watched, and spans that were blind."""

from dataclasses import dataclass
from typing import Final

FROZEN: Final = "the picture is frozen or blank"
SWAMPED: Final = "the picture is swamped: the sonar moved, or silt or air fills the beams"
SILENT: Final = "the transmitter is off"

LONGEST_S: Final = 60.0  # a span is told by then, so a restart has little to read again
# Shorter spells hide no fish, since the tracker bridges them. Damage is always told.
_LEAST_S: Final = {FROZEN: 5.0, SWAMPED: 1.5, SILENT: 1.5}


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    blind: str | None = None  # why


class CoverageTracker:
    def __init__(self) -> None:
        self.since: float | None = None  # the start of the time not yet told
        self.blind: str | None = None
        self._spell = 0.0  # when `blind` last changed

    def lasted(self, time: float) -> float:
        return time - self._spell

    def note(self, time: float, blind: str | None) -> list[Span]:
        """Says how things stand from `time` on. Returns the spans that this completes."""
        if self.since is None:
            self.since = self._spell = time
            self.blind = blind
        spans = []
        if self.is_outage(time):
            if blind != self.blind or time - self.since >= LONGEST_S:
                spans = self._tell(time)
        elif not self.blind and time - self.since >= LONGEST_S:
            spans = self._tell(time)
        if blind != self.blind:
            self.blind, self._spell = blind, time
        return spans

    def disproved_silence(self, since: float) -> bool:
        """A fish was followed `since` then. If the transmitter was said to be off, it was not."""
        wrong = self.blind == SILENT and self._spell <= since
        if wrong:
            self.blind = None
        return wrong

    def end(self, time: float) -> list[Span]:
        spans = self._tell(time)
        self.since = None
        return spans

    def is_outage(self, time: float) -> bool:
        return bool(self.blind) and self.lasted(time) >= _LEAST_S.get(self.blind or "", 0)

    def _tell(self, time: float) -> list[Span]:
        if self.since is None:
            return []
        turn = max(self.since, self._spell) if self.is_outage(time) else time
        spans = [Span(self.since, turn), Span(turn, time, self.blind)]
        self.since = time
        return [span for span in spans if span.end > span.start]
