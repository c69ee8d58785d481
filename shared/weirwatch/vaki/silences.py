"""An export counts as watched from first row to last. These are the signs that it was not."""

from bisect import bisect_left, bisect_right
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Final

from weirwatch.vaki.rows import Export
from weirwatch.vaki.wrong_clock import trusted_spans

DAY: Final = timedelta(days=1)
LEAST_SILENCE: Final = timedelta(hours=18)  # longer than any night's lull
BUSY: Final = 50  # detections


def coverage_warnings(export: Export) -> list[str]:
    times, warnings = [], []
    for rows in export.by_ladder().values():
        wrong = trusted_spans([row.time for row in rows], datetime.now(UTC)).wrong
        times += [row.written for n, row in enumerate(rows) if not (row.added or n in wrong)]
        if wrong:
            first, last = rows[min(wrong)], rows[max(wrong)]
            warnings.append(
                f"{export.name}: {len(wrong):,} rows, from row {first.line}, are stamped "
                f"{first.written:%Y-%m-%d} to {last.written:%Y-%m-%d}, out of step with the rest. "
                "They are in no estimate, and the time that they stand for is an outage. Correct "
                "their dates or, if those are right, give them as a file of their own"
            )
    times.sort()
    for latest, following in pairwise(times):
        if following - latest >= LEAST_SILENCE:
            before = bisect_right(times, latest) - bisect_left(times, latest - DAY)
            after = bisect_right(times, following + DAY) - bisect_left(times, following)
            if (
                min(before, after) >= 5
                and min(before, after) * ((following - latest) / DAY) >= BUSY
            ):
                warnings.append(
                    f"{export.name}: no row from {latest:%Y-%m-%d %H:%M} to "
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
