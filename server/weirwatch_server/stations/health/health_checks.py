"""What is wrong at a station, going by its last heartbeat. Pages and alerts both ask here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Final

from weirwatch import wire
from weirwatch_server.report.formats import day, duration, number, size, when
from weirwatch_server.stations.health.power import Trend, battery_warning, temperature_warning
from weirwatch_server.stations.health.thresholds import Limits
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.stations import TroubleKind

# Half of what an agent keeps free by removing clips, so something else is filling the disk.
LOW_DISK_BYTES: Final = 250_000_000
MAX_CLOCK_OFFSET_S: Final = 120
MAX_BACKLOG: Final = 1000
_ADVICE: Final[dict[TroubleKind, str]] = {
    "station_silent": "Check its power and its link. If only the link is down, it is still "
    "counting, and will catch up.",
    "source_silent": "Fish that pass now may go uncounted. On the station, run: "
    "weirwatch edge check",
    "source_attention": "It is still counting. See to this before fish go uncounted.",
    "no_sources": "Add a [[sources]] table to its config, and restart it.",
    "disk": "Remove other programs' files from it. With a full disk, nothing is counted.",
    "clock": "Let the computer set its clock from the network, and check its clock battery.",
    "backlog": "They are safe on the station. If the number keeps growing, check its link.",
    "days_differ": "The station sends again all that it has kept. If that is not enough, upload "
    "the counter's export, and withdraw the outage on the season's evidence page.",
    "copied": "If the card was swapped on purpose, keep the old one: it may hold fish that were "
    "never sent. Start the agent on it once, with the other stopped, to send them.",
    "two_computers": "Stop one of them, or enrol it as a station of its own.",
    "battery": "Clear the panel of leaves and snow, check its wiring, and bring a charged battery.",
    "temperature": "Shade, air or insulate its box. Heat and cold both spoil a battery.",
    "future_times": "Set the clocks of the computer and of its counter.",
}
# How long each stays a problem after it was last seen.
_COPIED_FOR: Final = timedelta(hours=23)  # so that it is told once
_TWO_COMPUTERS_FOR: Final = timedelta(hours=6)
_FUTURE_FOR: Final = timedelta(hours=23)


@dataclass(frozen=True)
class HealthProblem:
    kind: TroubleKind
    text: str
    advice: str
    device: str = ""

    @property
    def stops_counts(self) -> bool:
        return self.kind in ("station_silent", "source_silent", "no_sources")


def clock_offset(seconds: float | None) -> str:
    if seconds is None:
        return "unknown"
    # A heartbeat takes a moment to arrive, so a second or two says nothing of the clock.
    return (
        "right" if abs(seconds) < 2 else f"{duration(seconds)} {'fast' if seconds > 0 else 'slow'}"
    )


def _trouble(kind: TroubleKind, text: str, device: str = "") -> HealthProblem:
    return HealthProblem(kind, text, _ADVICE[kind], device)


def _silence(
    source: wire.SourceHealth, last_data: datetime | None, limits: Limits, at: datetime
) -> str | None:
    if source.state in ("failed", "silent"):
        what = "has failed" if source.state == "failed" else "is silent"
        return f"{what}: {source.detail}" if source.detail else what
    # A followed folder is at ease with no new files, even when the device behind it is dead.
    if source.state == "idle" and last_data and at - last_data > timedelta(hours=limits.idle_hours):
        return f"has given no new file for {duration(at - last_data)}"
    return None


def _reported(
    station: Station,
    health: wire.Health,
    last_data: Mapping[str, datetime | None],
    limits: Limits,
    at: datetime,
) -> Iterator[HealthProblem]:
    if not health.sources:
        yield _trouble("no_sources", "It has no device to count with")
    for source in {source.device: source for source in health.sources}.values():
        if silence := _silence(source, last_data.get(source.device), limits, at):
            yield _trouble("source_silent", f"{source.device} {silence}", source.device)
    for device, text in {s.device: s.attention for s in health.sources if s.attention}.items():
        yield _trouble("source_attention", f"{device} needs attention: {text}", device)
    if health.disk_free_bytes < LOW_DISK_BYTES:
        yield _trouble("disk", f"Its disk has only {size(health.disk_free_bytes)} free")
    if abs(offset := station.clock_offset_s or 0) > MAX_CLOCK_OFFSET_S:
        yield _trouble("clock", f"Its clock is {clock_offset(offset)}")
    if health.backlog > MAX_BACKLOG:
        yield _trouble("backlog", f"{number(health.backlog)} events are waiting to be sent")


def _of_power(power: wire.Power, trend: Trend | None) -> Iterator[HealthProblem]:
    if warning := battery_warning(power, trend):
        yield _trouble("battery", warning)
    if warning := temperature_warning(power):
        yield _trouble("temperature", warning)


def _noticed(
    station: Station, differing: Mapping[str, Sequence[date]], at: datetime
) -> Iterator[HealthProblem]:
    """By the server, in what the station sent."""
    for device, days in differing.items():
        which = f"{number(len(days))} days, from {day(min(days))}" if days[1:] else day(days[0])
        yield _trouble("days_differ", f"The server lacks events from {device} on {which}", device)
    if station.two_computers_at and at - station.two_computers_at < _TWO_COMPUTERS_FOR:
        yield _trouble("two_computers", "Two computers report under its name")
    elif station.copied_at and at - station.copied_at < _COPIED_FOR:
        yield _trouble("copied", "Its data folder is a copy, or an older card")
    if station.future_at and at - station.future_at < _FUTURE_FOR:
        yield _trouble("future_times", "It has sent times that are still to come")


def find_troubles(
    station: Station,
    health: wire.Health | None,
    last_data: Mapping[str, datetime | None],
    limits: Limits,
    at: datetime,
    differing: Mapping[str, Sequence[date]],
    trend: Trend | None,
) -> list[HealthProblem]:
    """A silent station has that one trouble, since all else that it said is stale."""
    if station.retired_at or station.last_contact is None:
        return []
    if at - station.last_contact > timedelta(minutes=limits.silent_minutes):
        since = when(station.last_contact, station.site.zone)
        return [_trouble("station_silent", f"Nothing has been heard from it since {since}")]
    reported = _reported(station, health, last_data, limits, at) if health else ()
    powered = _of_power(health.power, trend) if health and health.power else ()
    return [*reported, *powered, *_noticed(station, differing, at)]
