"""Receiver detections and releases, gathered into a track for each fish."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from functools import cache
from typing import Final

import numpy as np

from weirwatch.errors import InputError
from weirwatch.localtime import find_zone, to_utc
from weirwatch.tables import Column, Table, TableError, TableFile, key, read_table
from weirwatch_server.estimate.replicates import Floats, Ints
from weirwatch_server.estimate.routes import Network, Track
from weirwatch_server.estimate.routes.tracks import Spans
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.field_words import identifier

MAX_FISH: Final = 100_000
_TAG: Final = Column("tag", aliases=("fish_id", "transmitter", "tag_id", "tag_code", "fish"))
_PLACES: Final = ("station_name", "gen", "general_location", "location", "receiver", "site")
_TIMES: Final = ("date_and_time_utc", "time_utc", "date_time", "timestamp", "detection_time")
DETECTIONS: Final = (
    _TAG,
    Column("station", aliases=_PLACES, blank=True),
    Column("time", aliases=(*_TIMES, "date")),
    Column("date", "date", required=False, blank=False),
)
RELEASES: Final = (
    _TAG,
    Column("time", "time", ("release_time", "release_date", "date", *_TIMES), required=False),
    Column("station", aliases=("release_site",), required=False),
    Column("group", aliases=("release_group", "release"), required=False),
)


@dataclass(frozen=True)
class Study:
    tracks: list[Track]
    gates: Spans
    warnings: list[str]


class _Clock:
    """Times as seconds. With no zone for the network, they must all have one or all lack one."""

    def __init__(self, network: Network) -> None:
        self.zone = find_zone(network.zone) if network.zone else None
        self.kinds: dict[bool, str] = {}

    def seconds(self, moment: datetime, source: str) -> float:
        self.kinds.setdefault(moment.tzinfo is not None, source)
        if len(self.kinds) > 1 and self.zone is None:
            raise InputError(
                f"times in {self.kinds[True]} have a zone, and some in {self.kinds[False]} have "
                'none; set zone in the network file, such as zone = "America/Los_Angeles"'
            )
        return to_utc(moment, self.zone).timestamp()

    def column(self, table: Table) -> list[float | None]:
        in_utc = table.has("time") and "utc" in key(table.header[table.positions["time"]])
        found = {
            moment: self.seconds(
                moment.replace(tzinfo=moment.tzinfo or UTC) if in_utc else moment, table.name
            )
            for moment in set(table["time"]) - {None}
        }
        return list(map(found.get, table["time"]))


def read_study(
    network: Network,
    detections: Sequence[TableFile],
    releases: TableFile | None = None,
    group: str | None = None,
) -> Study:
    """Without `releases`, every fish needs a row at the first station, which is its release."""
    clock, warnings = _Clock(network), list[str]()
    gates = {
        name: [(clock.seconds(a, "the gates"), clock.seconds(b, "the gates")) for a, b in spans]
        for name, spans in network.gates.items()
        if not isinstance(spans, bool)
    }
    heard = _read_detections(detections, network, clock, warnings)
    if releases is None:
        if group is not None:
            raise InputError("a release group needs a table of releases")
        fish = _released_at_first(heard, network)
    else:
        fish, everyone = _read_releases(releases, network, group, clock, warnings)
        if strangers := sorted(heard.keys() - everyone):
            warnings.append(
                f"Left out {counted(len(strangers), 'tag')} not released: {some(strangers, 4)}."
            )
    if len(fish) > MAX_FISH:
        raise InputError(f"there are {len(fish):,} fish, and the limit is {MAX_FISH:,}")
    silent = np.zeros(0), np.zeros(0, dtype=np.int64)
    return Study([Track(tag, *fish[tag], *heard.get(tag, silent)) for tag in fish], gates, warnings)


def _station_of(receiver: str | None, network: Network) -> int:
    """The station's place in the network, or -1."""
    name = " ".join((receiver or "").casefold().split())
    found = [
        (place, station)
        for place, (station, about) in enumerate(network.stations.items())
        if any(fnmatchcase(name, pattern.casefold()) for pattern in about.receivers)
        or name == station.casefold()
    ]
    if len(found) > 1:
        raise InputError(f"receiver {receiver!r} belongs to both {found[0][1]} and {found[1][1]}")
    return found[0][0] if found else -1


def _detection_table(file: TableFile) -> Table:
    """The time is one column, or a date and a time of day."""
    table = read_table(file, DETECTIONS, sheet="detections")
    split = table.has("date") and all(
        len(cell) <= 15 and ":" in cell for cell in table["time"][:50]
    )
    table.read([(table.positions["time"], Column("time", "clock" if split else "time"))])
    if split:
        pairs = zip(table["date"], table["time"], strict=True)
        table.columns["time"] = [
            datetime(day.year, day.month, day.day) + since for day, since in pairs
        ]
    return table


def _read_detections(
    files: Sequence[TableFile], network: Network, clock: _Clock, warnings: list[str]
) -> dict[str, tuple[Floats, Ints]]:
    numbers: dict[str, int] = {}
    number_of = cache(lambda tag: numbers.setdefault(identifier(tag), len(numbers)))
    station_of = cache(lambda receiver: _station_of(receiver, network))
    parts, outside = [], Counter[str]()
    for table in map(_detection_table, files):
        warnings += table.warnings
        rows = [list(map(number_of, table["tag"])), list(map(station_of, table["station"]))]
        parts.append(np.array([*rows, clock.column(table)], dtype=float))
        outside.update(name or "(blank)" for name in table["station"] if station_of(name) < 0)
    every = np.hstack(parts)
    tags, stations, times = every[:, np.argsort(every[0], kind="stable")]
    if not (stations >= 0).any():
        cause = f"no receiver belongs to a station of the network; they are {some(sorted(outside))}"
        raise TableError(files[0].name, cause if outside else "it holds no detection")
    if outside:
        names = some((name for name, _ in outside.most_common()), 12)
        warnings.append(
            f"{counted(len(outside), 'receiver')} in no station, and so not used: {names}."
        )
    edges = np.searchsorted(tags, np.arange(len(numbers) + 1))
    heard = {}
    for tag, start, stop in zip(numbers, edges, edges[1:], strict=False):
        ours = stations[start:stop] >= 0
        heard[tag] = times[start:stop][ours], stations[start:stop][ours].astype(np.int64)
    return heard


Released = dict[str, tuple[str, float | None]]  # by tag: where, and when


def _released_at_first(heard: dict[str, tuple[Floats, Ints]], network: Network) -> Released:
    first = list(network.stations).index(network.first)
    starts = {tag: times[stations == first] for tag, (times, stations) in heard.items()}
    if unknown := [tag for tag, times in starts.items() if not len(times)]:
        raise InputError(
            f"{counted(len(unknown), 'tag')} with no row at {network.first}: {some(unknown, 3)}. "
            "Give a table of releases, so that the fish that were never heard count too"
        )
    return {tag: (network.first, float(times.min())) for tag, times in starts.items()}


def _read_releases(
    file: TableFile, network: Network, group: str | None, clock: _Clock, warnings: list[str]
) -> tuple[Released, set[str]]:
    """The chosen fish, and the tags of all."""
    table = read_table(file, RELEASES, sheet="releases")
    warnings += table.warnings
    times, names = clock.column(table), list(network.stations)
    groups = sorted({key(name): name for name in table["group"] if name}.values())
    if group is not None and key(group) not in map(key, groups):
        raise TableError(table.name, f"it has no group {group!r}, only: {some(groups) or 'none'}")
    if group is None and len(groups) > 1:
        warnings.append(f"These release groups are fitted as one: {some(groups)}.")
    fish: Released = {}
    tags: set[str] = set()
    station_of = cache(
        lambda site: _station_of(site, network) if site else names.index(network.first)
    )
    for at, row in enumerate(table.rows()):
        if (tag := identifier(row["tag"])) in tags:
            raise table.error(at, f"{tag} is released on an earlier row too", "tag")
        tags.add(tag)
        if (place := station_of(row["station"])) < 0:
            raise table.error(at, f"the network has no station {row['station']!r}", "station")
        if group is None or key(row["group"] or "") == key(group):
            fish[tag] = names[place], times[at]
    return fish, tags
