"""Devices that record only on motion. Their pauses are empty water, and must not be filled."""

from typing import Final

import numpy as np
import pandas as pd

from weirwatch.errors import NotEstimableError
from weirwatch.triggered import LONGEST_PAUSE_S, PAUSE_REASONS, looks_triggered
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import span_rows
from weirwatch_server.estimate.counter.evidence.season import Season, make_season
from weirwatch_server.estimate.counter.evidence.site import rows_for
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Floats

FEW_SPANS: Final = 5
SHORT_SPAN_S: Final = 900.0
NEARLY_ALL: Final = 0.85
BY_CHANCE: Final = 1e-6
BRIEF_SPAN_S: Final = 120.0  # shorter than any sampled period
SLACK_S: Final = 1.0  # tables are often written in whole seconds
SETTING: Final = '"records on motion"'


class TriggeredSpansError(NotEstimableError):
    """A device seems to record only on motion, and the settings do not say whether it does."""


def _timed_devices(season: Season) -> list[int]:
    kinds = dict(zip(season.tables.devices["device"], season.tables.devices["kind"], strict=True))
    site = season.site
    return [
        device
        for device, name in enumerate(site.devices)
        if not site.daily[device] and kinds.get(name) != "vaki"
    ]


def _operating(season: Season, device: int) -> Floats:
    return spans.common(season.calendar.record, spans.outside(season.site.blind[device]))


def _pauses(operating: Floats) -> Floats:
    between = np.column_stack([operating[:-1, 1], operating[1:, 0]])
    return between[between[:, 1] - between[:, 0] <= LONGEST_PAUSE_S]


def _frame(rows: Floats, device: str, **more: str) -> pd.DataFrame:
    start, end = (rows * 1e6).round().astype("datetime64[us]").T
    return pd.DataFrame({"start": start, "end": end, "device": device, **more})


def _with_pauses_operating(season: Season) -> CounterTables:
    """The season's tables, with each pause of up to a day between recordings as operating time.

    An outage that gives a reason of its own stays. Where a site has several devices, only those
    whose recordings are short and keep no schedule are taken to record on motion.
    """
    tables, names, timed = season.given, season.site.devices, _timed_devices(season)
    chosen = [d for d in timed if len(timed) == 1 or looks_triggered(_operating(season, d))]
    reasons = tables.outages["reason"].str.lower()
    unexplained = np.asarray((reasons == "") | reasons.str.contains(PAUSE_REASONS))
    watched, outages, notes = [tables.watched], [tables.outages[~unexplained]], []
    for device, name in enumerate(names):
        pauses = _pauses(_operating(season, device)) if device in chosen else spans.NEVER
        listed = span_rows(tables.outages)[unexplained & rows_for(tables.outages, name, names)]
        outages.append(_frame(spans.common(listed, spans.outside(pauses)), name, reason=""))
        if rows_for(tables.watched, name, names).any():
            watched.append(_frame(pauses, name))
        if len(pauses):
            notes.append(
                f"{name or 'The counter'} records on motion, so its {len(pauses):,} pauses count "
                "as operating, with no fish. Fish that did not set it off, and any breakdown of "
                "under a day that is not logged as an outage, are not in the estimate."
            )
    return tables.replace(
        watched=pd.concat(watched, ignore_index=True),
        outages=pd.concat(outages, ignore_index=True),
        warnings=(*tables.warnings, *notes),
    )


def _too_few_empty(fish: Floats, lengths: Floats) -> bool:
    """Sampling at times that the fish do not choose leaves about exp(-rate x length) empty."""
    empty = np.exp(-lengths * fish.sum() / lengths.sum()).sum()
    found = np.count_nonzero(fish == 0)
    # The Chernoff bound on the lower tail of a sum of independent trials.
    return bool(found < empty and np.exp(-((empty - found) ** 2) / (2 * empty)) < BY_CHANCE)


def _refuse_triggered_spans(season: Season) -> None:
    """Raises where a device's operating spans were chosen by its fish.

    Expanding such spans over the pauses between them multiplies the run. Periods sampled on a
    schedule may all hold fish too, on a busy river, and pass. Where the spans are short and
    irregular but many are empty, as when weed sets a camera off, there is only a warning.
    """
    passages = season.tables.passages
    for device in _timed_devices(season):
        name, operating = season.site.devices[device], _operating(season, device)
        short = operating[operating[:, 1] - operating[:, 0] <= SHORT_SPAN_S]
        lengths = short[:, 1] - short[:, 0]
        unwatched = np.diff(_pauses(operating)).sum()
        if len(short) < max(FEW_SPANS, len(operating) / 2) or unwatched < lengths.sum() / 4:
            continue
        times = np.sort(spans.seconds(passages["time"])[passages["device"].to_numpy() == name])
        fish = np.diff(times.searchsorted(short + np.array([-SLACK_S, SLACK_S]))).ravel()
        irregular, holding = looks_triggered(short), np.count_nonzero(fish)
        brief = np.median(lengths) <= BRIEF_SPAN_S and _too_few_empty(fish.astype(float), lengths)
        of = f" of {name}" if name else ""
        if holding >= NEARLY_ALL * len(short) and (irregular or brief):
            raise TriggeredSpansError(
                f"{holding:,} of the {len(short):,} short recordings{of} hold a fish, so it seems "
                "to record only on motion, and filling its pauses as outages would multiply the "
                f"run. Set {SETTING} to yes, or to no if the fish do not set it off"
            )
        if irregular and unwatched > lengths.sum():
            season.notes.append(
                f"The {len(short):,} recordings{of} are short and keep no schedule, and the time "
                "between them is filled as outages. If motion sets them off, the estimate is far "
                f"too high: set {SETTING} to yes."
            )


def allow_for_triggering(season: Season) -> Season:
    """The season as `settings.triggered` has it: with pauses as operating time if that is true.

    If it is None, raises TriggeredSpansError where nearly every operating span holds a fish.
    """
    if season.settings.triggered:
        return make_season(_with_pauses_operating(season), season.settings)
    if season.settings.triggered is None:
        _refuse_triggered_spans(season)
    return season
