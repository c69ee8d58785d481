"""Simulated tags, anglers, smolts and earlier years for the finished season, and their analyses."""

from datetime import datetime
from typing import Any, Final

import numpy as np

from weirwatch.tables import csv_bytes
from weirwatch_server.analyses.repository import AnalysisFields, add_analysis
from weirwatch_server.demo.state import BY, Demo
from weirwatch_server.simulate.anglers import simulate_fishery
from weirwatch_server.simulate.smolts import RELEASED, delta_network, simulate_smolts
from weirwatch_server.simulate.tags import hatchery_share_for, simulate_tagged_run

YEAR: Final = 2024
CLIP_SHARE: Final = 0.25  # of the simulated run at the weir


def _earlier_years(rng: np.random.Generator) -> bytes:
    adults = rng.lognormal(8, 0.6, 18).round()
    redds = (0.45 * adults * np.exp(-adults / 12_000 + rng.normal(0, 0.15, len(adults)))).round()
    years = range(YEAR - 20, YEAR - 2)
    return csv_bytes(["year", "adults", "redds"], zip(years, adults, redds, strict=True))


def load(demo: Demo) -> None:
    rng, spawners = np.random.default_rng(YEAR), round(demo.facts["truth"])
    run = simulate_tagged_run(rng, escapement=spawners, share=hatchery_share_for(CLIP_SHARE))
    fishery = simulate_fishery(rng, days=122, trips=6, kept_per_hour=0.012, days_sampled=6)
    later = datetime(YEAR + 1, 4, 10) - RELEASED
    heard, tagged = simulate_smolts(rng, 400, later)
    predicting = {"response": "redds", "predictors": ["adults"], "at": [str(spawners)]}
    analyses: list[tuple[str, dict[str, bytes], dict[str, Any]]] = [
        ("hatchery", run.files, {}),
        ("harvest", {"counts": fishery.counts, "interviews": fishery.interviews}, {}),
        ("routes", {"network": delta_network(later), "detections": heard, "releases": tagged}, {}),
        ("lifestage", {"tables": _earlier_years(rng)}, predicting),
    ]
    with demo.context.session() as db:
        for kind, files, options in analyses:
            sent = {
                slot: [(f"simulated {slot}.{'toml' if slot == 'network' else 'csv'}", content)]
                for slot, content in files.items()
            }
            fields = AnalysisFields(kind=kind, year=YEAR, options=options)
            add_analysis(db, BY, demo.river_id, fields, sent)
