"""The long fault run, on simulated fish: python -m benchmarks.faults [--pair embedded]."""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.faults.run import run_faults
from tests.faults.weir import Weir
from tests.journey.rig import open_rig
from tests.server.services import Postgres


def report(weir: Weir) -> bool:
    ledger, stored = weir.ledger, weir.stored()
    wired = {counter.device for counter in weir.counters}
    heard = sum(fish.device in wired for fish in stored.fish)
    watched_s = sum(span.end - span.start for name in wired for span in stored.watched[name])
    figures = {
        "events receipted": len(ledger.receipted),
        "fish in exports and messages": len(ledger.owed),
        "labels": len(ledger.labelled),
        "fish sent down serial lines": len(ledger.on_wire),
        "of those, not heard": len(ledger.on_wire) - heard,
        "of those, flagged clock_unset": len(stored.untimed),
        "fish stored": len(stored.fish),
        "seconds claimed as watched by serial lines": round(watched_s),
        "blind spans": sum(map(len, ledger.blind.values())),
        "forged or invalid events": len(ledger.forged),
        "packets repeated": weir.relay.repeated,
        "packets reordered": weir.relay.swapped,
    }
    for name, figure in figures.items():
        print(f"{name}: {figure:,}")
    wrongs = ledger.audit(stored)
    for name, cases in wrongs.items():
        print(f"{name}: {len(cases):,}", *cases[:5], sep="\n    ")
    return not any(wrongs.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pair", choices=["mosquitto", "embedded"], default="mosquitto")
    parser.add_argument("--events", type=int, default=1_020_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=2, help="times that each fault comes")
    parser.add_argument("--kills", type=int, default=3, help="kills of each process in a round")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the logs")
    options, began = parser.parse_args(), time.monotonic()
    with ExitStack() as stack:
        folder = options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        database = stack.enter_context(Postgres()) if options.pair == "mosquitto" else None
        weir = Weir(stack.enter_context(open_rig(folder, database)), options.seed)
        struck = run_faults(
            weir,
            options.events,
            rounds=options.rounds,
            kills=options.kills,
            tell=lambda text: print(f"{time.monotonic() - began:5.0f} s {text}", file=sys.stderr),
        )
        print(f"{struck.total()} faults:", ", ".join(f"{n} {c}" for n, c in sorted(struck.items())))
        sound = report(weir)
    sys.exit(not sound)


if __name__ == "__main__":
    main()
