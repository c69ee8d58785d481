"""The ledger, line by line. Each error is corrected once, and all vary together."""

from weirwatch_server.estimate.counter.evidence.diel import make_exposure
from weirwatch_server.estimate.counter.evidence.season import make_season, open_tally
from weirwatch_server.estimate.counter.evidence.triggered import allow_for_triggering
from weirwatch_server.estimate.counter.fallback_bypass import add_bypass, add_fallback
from weirwatch_server.estimate.counter.kelts import add_kelts
from weirwatch_server.estimate.counter.missed.detection import add_undetected
from weirwatch_server.estimate.counter.missed.gaps import add_gaps
from weirwatch_server.estimate.counter.missed.hand_counted import add_hand_counts
from weirwatch_server.estimate.counter.missed.silences import silence_warnings
from weirwatch_server.estimate.counter.missed.uncounted_clips import add_motion
from weirwatch_server.estimate.counter.missed.unsampled import add_unsampled
from weirwatch_server.estimate.counter.plan import estimate_by_plan
from weirwatch_server.estimate.counter.result import CounterEstimate
from weirwatch_server.estimate.counter.review.identify import identify
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.counter.summary.advice import next_steps, variance_shares
from weirwatch_server.estimate.counter.summary.totals import make_result
from weirwatch_server.estimate.counter.tables import CounterTables


def estimate_counter(
    tables: CounterTables, settings: CounterSettings | None = None
) -> CounterEstimate:
    """The escapement of one species. The same tables and settings give the same result.

    Raises InputError for tables that contradict themselves, and NotEstimableError where the
    evidence is too thin for an honest number.
    """
    season = allow_for_triggering(make_season(tables, settings or CounterSettings()))
    tally = open_tally(season)
    if season.settings.method == "plan":
        return estimate_by_plan(season, tally)
    fish, kelts = add_kelts(season, tally, identify(season, tally))
    add_fallback(season, tally, fish.ascents + season.daily.count)
    exposure = make_exposure(season, fish.target)
    season.notes.extend(silence_warnings(season, exposure))
    rates, corrected = add_undetected(season, tally, exposure, fish.detections)
    trials = sum(rate.trials for rate in rates)
    add_motion(season, tally, corrected, fish.target_share)
    add_unsampled(season, tally)
    exposure = add_hand_counts(season, tally, exposure)
    add_gaps(season, tally, exposure)
    rates += add_bypass(season, tally)
    variance = variance_shares(tally)
    steps = next_steps(season, tally, fish.chance, trials, variance)
    return make_result(
        season,
        tally,
        exposure,
        fish.chance,
        rates=rates,
        variance=variance,
        steps=steps,
        kelts=kelts,
    )
