"""Part 4: when fry should leave the gravel, from daily passage and water temperature."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from weirwatch_server.estimate.reconcile.result import Day, Emergence, EmergenceDay, Finding
from weirwatch_server.estimate.reconcile.sources import Passage, ReconcileSettings, day_by

LONGEST_GAP_DAYS = 14  # in the temperatures, which is bridged by a line
MIN_FOLLOWED = 0.8  # of the spawners
NOTABLE_DAYS = 30
# One day's eggs emerge over about a week.
_SPREAD = {offset: (4 - abs(offset)) / 16 for offset in range(-3, 4)}
_finding = partial(Finding, "juveniles")


def _predicted(
    days: Sequence[Day], temperature_c: Mapping[dt.date, float], settings: ReconcileSettings
) -> tuple[dict[dt.date, float], float]:
    """Spawners by the day that their fry emerge, and the share that could be followed so far."""
    known, degrees = np.array(sorted((day.toordinal(), c) for day, c in temperature_c.items())).T
    every = np.arange(known[0], known[-1] + 1)
    warmth = np.cumsum(np.maximum(np.interp(every, known, degrees), 0))
    breaks = np.r_[0, np.cumsum(np.diff(known) > LONGEST_GAP_DAYS + 1)]
    stretch = np.interp(every, known, breaks)  # a whole number, except inside a long gap
    emerged: dict[dt.date, float] = defaultdict(float)
    for day in days:
        laid = int(day.date.toordinal() + settings.spawning_delay_days - known[0])
        if day.estimate > 0 and 0 <= laid < len(every):
            out = int(np.searchsorted(warmth, warmth[laid] + settings.degree_days - 1e-9))
            if out < len(every) and stretch[out] == stretch[laid]:
                for offset, weight in _SPREAD.items():
                    emerged[dt.date.fromordinal(int(every[out]) + offset)] += weight * day.estimate
    return emerged, sum(emerged.values()) / (sum(max(day.estimate, 0) for day in days) or 1)


def _trapped(trap: Passage | None) -> tuple[dict[dt.date, float], str]:
    """Fry alone where the trap tells them apart, since older fish left the gravel long before."""
    days = trap.days if trap else ()
    fry = {d.date: sum(n for stage, n in d.life_stages.items() if "fry" in stage) for d in days}
    if sum(fry.values()) > 0:
        return fry, "fry"
    return {day.date: day.estimate for day in days}, "juveniles"


def predict_emergence(
    days: Sequence[Day],
    temperature_c: Mapping[dt.date, float],
    trap: Passage | None,
    settings: ReconcileSettings,
) -> tuple[Emergence | None, list[Finding]]:
    """When fry should emerge, by degree-days from each day's spawners, beside the trap's timing."""
    if not days or not temperature_c:
        lacking = "water temperatures" if days else "daily passage"
        return None, [_finding("limit", f"Emergence cannot be predicted without {lacking}.")]
    emerged, followed = _predicted(days, temperature_c, settings)
    predicted = day_by(sorted(emerged.items()), 0.5)
    if followed < MIN_FOLLOWED or predicted is None:
        text = (
            f"Emergence cannot be predicted: the temperatures ({min(temperature_c)} to "
            f"{max(temperature_c)}) follow only {followed:.0%} of the eggs to the end."
        )
        return None, [_finding("limit", text)]
    caught, kind = _trapped(trap)
    trapped = day_by(sorted(caught.items()), 0.5)
    spawners, fish = sum(emerged.values()), sum(caught.values()) or 1
    rows = [
        EmergenceDay(
            day, emerged.get(day, 0) / spawners, caught[day] / fish if day in caught else None
        )
        for first, last in [(min([*emerged, *caught]), max([*emerged, *caught]))]
        for day in (first + dt.timedelta(days=n) for n in range((last - first).days + 1))
    ]
    text = f"Half the fry should have emerged by {predicted}."
    if followed < 0.99:
        text += (
            f" This leaves out the {1 - followed:.0%} of eggs that the temperatures do not cover."
        )
    finding = _finding("result", text)
    if trapped:
        late = (trapped - predicted).days
        when = f"{abs(late)} days {'later' if late > 0 else 'earlier'}" if late else "the same day"
        text += f" Half the {kind} had passed the trap by {trapped}, {when}."
        finding = _finding("result", text)
        if late < -NOTABLE_DAYS:
            why = "Early spawners went uncounted, or the delay or degree-days are too long."
            finding = _finding("flag", f"{text} {why}")
        elif late > NOTABLE_DAYS:
            why = "They may rear above the trap, or adults hold longer than the spawning delay."
            finding = _finding("result", f"{text} {why}")
    return Emergence(predicted, trapped, rows), [finding]
