"""Two devices that give the same fish, to the millimetre, are one counter read in two ways."""

from itertools import combinations

import pandas as pd

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.report.formats import duration, number
from weirwatch_server.seasons.tables.reported import Frames
from weirwatch_server.seasons.tables.shifted_streams import (
    LEAST_FOR_CLOCK,
    Match,
    is_measured,
    steady_matches,
)


def shift_in_words(matches: list[Match]) -> str:
    most = max(matches, key=lambda match: abs(match.seconds)).seconds
    return f", on clocks {duration(abs(most))} apart" if most else ""


def _join(frames: Frames, twin: str, kept: str, matches: list[Match]) -> None:
    passages, reviews = frames["passages"], frames["reviews"]
    for match in matches:
        ids = dict(zip(passages["id"][match.new], passages["id"][match.known], strict=True))
        own = reviews["passage_id"]
        reviews = reviews.assign(passage_id=own.map(ids).fillna(own))
        passages = passages.drop(match.new)
    readings = [reviews[name] for name in ("passage_id", "reader", "role")]
    # One reader's labels, come by both ways, are one reading.
    origin = pd.Series(frames["reviews"]["passage_id"].factorize()[0], reviews.index)
    latest = origin[reviews["read_at"].sort_values(kind="stable").index]
    frames["reviews"] = reviews[latest.groupby(readings).transform("last")[reviews.index] == origin]
    frames["passages"] = passages.reset_index(drop=True)
    for name in ("passages", "motion", "watched", "outages", "breaches"):
        frames[name] = frames[name].assign(device=frames[name]["device"].replace(twin, kept))


def join_twin_devices(frames: Frames, of_stations: set[str]) -> list[str]:
    """Changes `frames`, and returns a query for each pair. Ladders that a person set are obeyed."""
    ladders = dict(zip(frames["devices"]["device"], frames["devices"]["ladder"], strict=True))
    names = sorted(frames["passages"]["device"].unique(), key=lambda name: name not in of_stations)
    queries: list[str] = []
    for kept, twin in combinations(names, 2):
        if kept not in of_stations or (ladders.get(kept) and ladders.get(twin)):
            continue
        known, new = (frames["passages"][frames["passages"]["device"] == n] for n in (kept, twin))
        if not (is_measured(known) and is_measured(new)):
            continue
        matches = steady_matches(new, known)
        if (fish := sum(len(match.new) for match in matches)) >= LEAST_FOR_CLOCK:
            _join(frames, twin, kept, matches)
            text = (
                f"Are {kept} and {twin} the same counter? {number(fish)} of their fish have the "
                f"same size, speed and time{shift_in_words(matches)}, so they count once. If they "
                "are two ladders, name a ladder for each on the site's page."
            )
            queries.append(Caution(text, fish))
    return queries
