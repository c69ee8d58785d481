"""Small seasons, written out."""

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter

START = pd.Timestamp("2024-09-02")  # a Monday
RUN = (200 * np.exp(-(((np.arange(90) - 45) / 15) ** 2) / 2)).round()


def day(number):
    return START + pd.to_timedelta(number, "D")


def passages(count, days=7, device="vaki", **columns):
    """Upstream, and evenly spaced in time. Ids count from 0."""
    time = day((np.arange(count) + 0.5) * days / count).round("s")
    given = {"id": np.arange(count), "time": time, "device": device, "direction": "up"}
    return pd.DataFrame(given | columns)


def reviews(ids, species="chinook", up=1, down=0, **columns):
    given = {"passage_id": list(ids), "reader": "a", "species": species, "up": up, "down": down}
    return pd.DataFrame(given | columns)


def trials(true, found, **columns):
    given = {"date": day(np.arange(len(true)) % 7), "true_count": true, "device_count": found}
    return pd.DataFrame(given | columns)


def daily(counts, **columns):
    return pd.DataFrame({"date": day(np.arange(len(counts))), "count": counts} | columns)


def earlier(first, years, sizes=None):
    """`RUN` in each of so many years before, oldest first, a few days early or late."""
    return [
        daily(
            np.roll(RUN, (back * 3) % 7 - 3) * (sizes[-back] if sizes else 1),
            date=pd.date_range(first - pd.DateOffset(years=back), periods=len(RUN)),
        )
        for back in range(years, 0, -1)
    ]


def span(start, end, **columns):
    return pd.DataFrame({"start": [day(start)], "end": [day(end)]} | columns)


def estimate(settings=None, **tables):
    """A table may be a list of parts."""
    joined = {name: pd.concat(t) if isinstance(t, list) else t for name, t in tables.items()}
    return estimate_counter(
        CounterTables(**joined), CounterSettings(**{"replicates": 400} | (settings or {}))
    )


def warned(result, words):
    return any(words in warning for warning in result.warnings)
