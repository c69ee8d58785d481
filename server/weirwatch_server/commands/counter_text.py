"""A counter's estimate, for the terminal."""

from collections import Counter
from collections.abc import Iterator

from weirwatch import console
from weirwatch_server.estimate.counter.forecast.result import SOURCE_LABELS
from weirwatch_server.estimate.counter.result import LABELS, LINE_PARTS, CounterEstimate
from weirwatch_server.estimate.wording import COUNTED, counted, is_bare_count
from weirwatch_server.report.counter import NOT_MEASURED, error_note
from weirwatch_server.report.methods import changes_with


def _fish(value: float) -> str:
    return f"{round(value):,}"


def _between(low: float, high: float) -> str:
    return NOT_MEASURED if is_bare_count(low, high) else f"{_fish(low)} to {_fish(high)}"


def _ledger(result: CounterEstimate) -> Iterator[tuple[str, str, str]]:
    def signed(value: float | None) -> str:
        return NOT_MEASURED if value is None else f"{round(value):+,}".replace("+0", "0")

    yield LABELS["raw"], "", _fish(result.ledger.raw)
    for line, parts in LINE_PARTS.items():
        yield LABELS[line], "", signed(value := getattr(result.ledger, line))
        for part in parts if value is not None and len(parts) > 1 else ():
            if result.parts[part] is None or round(result.parts[part] or 0):
                yield f"  {LABELS[part]}", signed(result.parts[part]), ""
    yield "Estimate", "", _fish(result.estimate)


def _print_timing(result: CounterEstimate, interval: str) -> None:
    marks = [
        (f"{t.percent}%", t.date, NOT_MEASURED if result.bare_count else f"{t.low} to {t.high}")
        for t in result.timing
    ]
    if marks:
        console.print_table(["passed", "by", interval], marks, "Run timing")


def _print_advice(result: CounterEstimate) -> None:
    if sources := [(s.label, f"{s.share:.0%}") for s in result.variance if s.share >= 0.005]:
        console.print_table(["source", "share"], sources, "Variance")
    steps = [
        (
            s.action,
            "measures a new error" if s.narrows_by is None else f"{s.narrows_by:.0%} narrower",
        )
        for s in result.next_steps
    ]
    if steps:
        console.print_table(["step", "the interval"], steps, "What to do next")


def print_estimate(result: CounterEstimate, *, days: bool = False) -> None:
    interval = f"{result.level * 100:g}% interval"
    spread = f"{interval} {_between(result.low, result.high)} ({error_note(result)})"
    print(
        f"{_fish(result.estimate)} {result.species}, {COUNTED if result.bare_count else spread}"
        + ", from simulated data" * result.simulated
    )
    methods = Counter(day.method for day in result.days).most_common()
    print(f"{result.start} to {result.end}; days: {', '.join(f'{n:,} {m}' for m, n in methods)}")
    if (effort := result.effort).passages:
        passages = counted(effort.passages, "passage")
        print(
            f"{effort.read:,} of {passages} read, {effort.second_read:,} again by a senior reader"
        )
    if (whole := result.forecast) is not None:
        limits = _between(whole.low, whole.high)
        print(f"Forecast of the whole run: {_fish(whole.estimate)} ({limits})")
        for part in whole.parts:
            print(f"  {part.weight:.0%} from {SOURCE_LABELS[part.source]}: {_fish(part.estimate)}")
    for start in result.run_starts:
        how = f"fitted; {start.low} to {start.high}" if start.fitted else "as given"
        print(f"The {start.run} run begins on {start.date} ({how})")
    if result.kelts:
        print(result.kelts)
    if result.below_weir is not None:
        print(f"Below the weir, from redds, and not added: {_fish(result.below_weir)}")
    print()
    console.print_table(["line", "", "fish"], _ledger(result), "Ledger")
    splits = [
        (f"{name.replace('_', ' ')}: {kind}", _fish(part.estimate), _between(part.low, part.high))
        for name, parts in result.splits.items()
        for kind, part in parts.items()
    ]
    if len(result.ladders) > 1:
        splits += [(f"ladder: {name}", _fish(fish), "") for name, fish in result.ladders.items()]
    if splits:
        console.print_table(["split", "fish", interval], splits, "Splits")
    _print_timing(result, interval)
    rates = [(r.name, r.trials, f"{r.pooled:.1%}", changes_with(r)) for r in result.rates]
    if rates:
        console.print_table(["rate", "samples", "pooled", "changes with"], rates, "Rates")
    _print_advice(result)
    if days:
        rows = [
            (
                d.date,
                d.method,
                _fish(d.raw),
                _fish(d.estimate),
                _between(d.low, d.high),
                _fish(d.cumulative),
            )
            for d in result.days
        ]
        console.print_table(["date", "how", "raw", "fish", interval, "so far"], rows, "Days")
    console.print_warnings(result.warnings)
