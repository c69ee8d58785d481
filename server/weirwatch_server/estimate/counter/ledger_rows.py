"""The detections behind each part of the ledger, so that a person can check them one by one."""

from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter.evidence.readings import NOTHING, OTHER, UNKNOWN, kinds
from weirwatch_server.estimate.counter.evidence.season import Season, make_season
from weirwatch_server.estimate.counter.review.two_phase import PARTS, review
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Floats

_GUESSED: Final = {"not_fish": NOTHING, "other_species": OTHER, "unidentified": UNKNOWN}
_OF_DETECTIONS: Final = ("raw", "descents", "second_device", *PARTS)


def _identified(season: Season) -> dict[str, Floats]:
    """By event. An unread one has no entry of its own, unless the classifier is trusted."""
    events, readings = season.events, season.readings
    if len(readings):
        found = review(events, readings, season.calendar, [])
        entries = {part: found.outcomes[:, at] * ~found.unread for part, at in PARTS.items()}
        entries["reader_error"][readings.event[~readings.second]] = 0
        return entries
    kind = kinds(events.guess, season.settings.species)
    if not (season.settings.trust_guesses and (kind != UNKNOWN).any()):
        return {}
    return {part: -events.sign * (kind == taken) for part, taken in _GUESSED.items()}


def _by_passage(season: Season, parts: tuple[str, ...]) -> dict[str, Floats]:
    """A fish that two devices saw is entered at one of its passages: one that was read, if any."""
    events, passages = season.events, season.tables.passages
    event = events.of_passage
    inside = np.r_[season.calendar.is_chosen[events.day], False][event]
    unread = ~passages["id"].isin(season.tables.reviews["passage_id"]).to_numpy()
    order = np.argsort(unread, kind="stable")
    first = np.zeros(len(event), bool)
    first[order[np.unique(event[order], return_index=True)[1]]] = True
    up = (passages["direction"] == "up").to_numpy()
    entries = {
        "raw": 1.0 * (inside & up),
        "descents": -1.0 * (inside & first & ~up),
        "second_device": -1.0 * (inside & ~first & up),
    }
    for part, fish in (_identified(season) if PARTS.keys() & parts else {}).items():
        entries[part] = np.r_[fish, 0][event] * (inside & first)
    return entries


def ledger_rows(
    tables: CounterTables, settings: CounterSettings, parts: tuple[str, ...]
) -> pd.DataFrame:
    """The passages that enter these parts of the ledger by themselves, in order of time.

    Args:
        parts: `raw`, or keys of `CounterEstimate.parts`.

    Returns:
        The columns of `tables.passages`, with `part` and the signed `fish` that the row adds to it.
        What a part holds beyond their sum is estimated: from unread clips, trials or outages.
    """
    passages = tables.passages
    found = [passages[:0].assign(part="", fish=0.0)]
    if len(passages) and (wanted := tuple(part for part in parts if part in _OF_DETECTIONS)):
        entries = _by_passage(make_season(tables, settings), wanted)
        for part in wanted:
            fish = entries.get(part, np.zeros(len(passages)))
            found.append(passages.assign(part=part, fish=fish)[np.abs(fish) > 1e-9])
    return pd.concat(found).sort_values("time", kind="stable", ignore_index=True)
