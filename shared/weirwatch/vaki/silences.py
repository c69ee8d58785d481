"""An export counts as watched from first row to last. These are the signs that it was not."""

from bisect import bisect_left, bisect_right
from datetime import timedelta
from itertools import pairwise
from typing import Final

from weirwatch.vaki.rows import Export

DAY: Final = timedelta(days=1)
LEAST_SILENCE: Final = timedelta(hours=18)  # longer than any night's lull
BUSY: Final = 50  # detections


def coverage_warnings(export: Export) -> list[str]:
    times = sorted(row.written for row in export.rows if not row.added)
    warnings = []
    for last, following in pairwise(times):
        if following - last >= LEAST_SILENCE:
            before = bisect_right(times, last) - bisect_left(times, last - DAY)
            after = bisect_right(times, following + DAY) - bisect_left(times, following)
            if min(before, after) >= 5 and min(before, after) * ((following - last) / DAY) >= BUSY:
                warnings.append(
                    f"{export.name}: no row from {last:%Y-%m-%d %H:%M} to "
                    f"{following:%Y-%m-%d %H:%M}, between days of {before:,} and {after:,} "
                    "detections; if the counter was off, record an outage"
                )
    if times and times[-1] - times[0] > 14 * DAY:
        last_days = len(times) - bisect_left(times, times[-1] - 3 * DAY)
        if last_days >= max(BUSY, 0.1 * len(times)):
            warnings.append(
                f"{export.name}: {last_days / len(times):.0%} of the detections are in its last "
                "three days, so the run had probably not ended"
            )
    return warnings
