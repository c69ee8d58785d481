"""Whether a daily table's part days hold as few fish as their operating time says they should.

A solar counter that is dark at night loses few fish, and uptime is often logged roughly. Expanding
by the clock would then add fish that never passed.
"""

from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter.evidence import spans

CLEARLY: Final = 3.0  # standard errors
POWERS: Final = np.linspace(0.25, 1, 16)


def uptime_power(daily: pd.DataFrame) -> float:
    """A day's watched share of fish is its operating fraction to this power: 1, unless part days
    clearly hold more than the whole days beside them would give."""
    if not daily["operating_fraction"].between(0, 1, "neither").any():
        return 1.0
    rows = daily.assign(day=spans.day_numbers(daily["date"])).dropna(subset="count")
    days = rows.groupby(["device", "day"]).agg({"count": "sum", "operating_fraction": "min"})
    share = days["operating_fraction"]
    whole, part = days["count"][share >= 1], days[(share > 0) & (share < 1)]
    device, day = (part.index.get_level_values(level) for level in (0, 1))
    beside = pd.DataFrame(
        {
            lag: whole.reindex(pd.MultiIndex.from_arrays([device, day + lag])).to_numpy()
            for lag in (-2, -1, 1, 2)
        }
    ).mean(axis=1)
    known = beside.notna().to_numpy()
    usual, (seen, time) = beside.to_numpy()[known], part.to_numpy()[known].T
    excess = (seen - usual * time) / np.sqrt(np.abs(seen) + np.abs(usual) * time + 1)
    if excess.sum() <= CLEARLY * np.sqrt(excess @ excess):
        return 1.0
    due = time ** POWERS[:, None] @ usual
    return float(POWERS[np.argmin(np.abs(due - seen.sum()))])
