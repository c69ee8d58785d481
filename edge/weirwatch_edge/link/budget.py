"""The bytes that a station may upload in one local day."""

from typing import Final, Literal

from weirwatch_edge.station import AGENT, MB, Station

Purpose = Literal["clip", "urgent clip", "snapshot"]

# Room is held back for the flagged clip that comes in the evening, and for the view.
SHARES: Final[dict[Purpose, float]] = {"clip": 0.75, "urgent clip": 0.95, "snapshot": 1.0}
LAST_HOUR: Final = 23


class Budget:
    def __init__(self, station: Station, daily_mb: float) -> None:
        self._station, self._daily = station, daily_mb * MB

    def _today(self) -> tuple[str, int, int]:
        """The day, the hour, and what has been spent."""
        now = self._station.clock.now().astimezone(self._station.zone)
        day, spent = self._station.outbox.recall(AGENT, "uploaded") or ("", 0)
        return now.date().isoformat(), now.hour, spent if day == now.date().isoformat() else 0

    def left(self, purpose: Purpose) -> int:
        _, hour, spent = self._today()
        share = SHARES["urgent clip" if purpose == "clip" and hour == LAST_HOUR else purpose]
        return max(0, int(share * self._daily) - spent)

    def spend(self, size: int) -> None:
        """Before sending: bytes that are lost on the way are paid for too."""
        day, _, spent = self._today()
        self._station.commit(state={"uploaded": [day, spent + size]})
