"""Fish that readers found in clips where the device counted none: quiet and doubtful ones."""

from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.readings import TARGET, UNKNOWN, kinds
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.replicates import Bools, Floats, sum_error
from weirwatch_server.estimate.wording import counted

MOST_UNSEEN: Final = 0.05  # of the total: the allowance for misses that no sampled clip showed


def _found(season: Season, unknown_share: float) -> tuple[Floats, Bools]:
    """By clip: its net fish of the target species (NaN if unread), and if it was picked by hand."""
    motion, reviews = season.tables.motion, season.tables.reviews
    rows = reviews[reviews["passage_id"].isin(motion["id"])]
    senior = rows["role"] == "senior"
    picked = rows["hand_picked"].groupby(rows["passage_id"]).all()
    rows = rows[senior == senior.groupby(rows["passage_id"]).transform("any")]
    kind = kinds(rows["species"].to_numpy(), season.settings.species)
    net = (rows["up"] - rows["down"]) * ((kind == TARGET) + unknown_share * (kind == UNKNOWN))
    fish = net.groupby([rows["passage_id"], rows["reader"]]).sum().groupby(level=0).mean()
    return motion["id"].map(fish).to_numpy(float), motion["id"].isin(
        picked.index[picked]
    ).to_numpy()


def add_motion(season: Season, tally: Tally, corrected: Bools, unknown_share: float) -> None:
    """Trials measure the same misses, so a ladder that they `corrected` is left as it is."""
    motion, calendar, site = season.tables.motion, season.calendar, season.site
    if not len(motion):
        return
    fish, picked = _found(season, unknown_share)
    day = spans.day_numbers(motion["time"]) - calendar.first
    device = pd.Index(site.devices, dtype=object).get_indexer(pd.Index(motion["device"]))
    ladder = site.ladder_of[device.clip(0)]
    chance, read = motion["chance"].to_numpy(), np.isfinite(fish)
    inside = (day >= calendar.chosen.start) & (day < calendar.chosen.stop)
    if (inside & read & corrected[ladder] & (fish != 0)).any():
        season.notes.append(
            "Fish found in quiet and doubtful clips are not added where there is a detection "
            "rate, which already allows for them."
        )
    inside &= ~corrected[ladder]
    weight = np.where(picked | (chance == 0), 1, 1 / chance.clip(1e-12))
    for reason in ("quiet", "doubtful"):
        drawn = inside & ~picked & (motion["reason"].to_numpy() == reason)
        if (drawn & read).any():
            weight[drawn] *= weight[drawn].sum() / weight[drawn & read].sum()
        elif drawn.any():
            text = f"None of {counted(drawn.sum(), reason + ' clip')} has been read."
            season.notes.append(Caution(text, drawn.sum()))
    if not (rows := inside & read).any():
        return
    fish, weight = fish[rows], weight[rows]
    added = np.zeros_like(tally.fish)
    np.add.at(added, (ladder[rows], day[rows]), fish)
    spread = (tally.fish.clip(0) + 1e-9) * calendar.is_chosen * ~corrected[:, None]
    spread /= spread.sum()
    tally.add("undetected", added + spread * (fish @ (weight - 1)))
    terms = fish * np.sqrt(weight * (weight - 1))
    if (usual := np.average(weight, weights=weight)) > 1:
        most = MOST_UNSEEN * abs(float(tally.total(tally.fish))) + 1
        terms = np.r_[terms, min(np.sqrt(usual * (usual - 1) / 2), most)]
    error = sum_error(terms, tally.size, tally.generator("motion")).clip(-abs(fish) @ (weight - 1))
    tally.vary("motion", spread[..., None] * error)
