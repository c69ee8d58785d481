"""Time and memory of a counter estimate on simulated seasons: python -m benchmarks.counter_speed

Each size runs in a process of its own, so that its peak memory is its own.
"""

import pickle
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from weirwatch_server.estimate.counter import CounterTables, estimate_counter
from weirwatch_server.simulate.season import SeasonPlan, simulate_season

PASSAGES_PER_FISH = 1.3


def measure(path: Path) -> None:
    tables = pickle.loads(path.read_bytes())
    wall, cpu = time.perf_counter(), time.process_time()
    result = estimate_counter(CounterTables(**tables, simulated=True))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    # Unlike ru_maxrss, this does not start from the parent's peak.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(
        f"{result.effort.passages:,} passages, {result.effort.read:,} read, 2,000 replicates: "
        f"{wall:.2f} s ({cpu:.2f} s of CPU), {int(peak) / 1024:.0f} MB"
    )


def command_line(folder: Path, name: str, plan: SeasonPlan) -> None:
    folder.mkdir()
    for table, rows in simulate_season(plan).tables.items():
        rows.to_csv(folder / f"{table}.csv", index=False)
    before, wall = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-m", "weirwatch", "estimate", "counter", str(folder), "--json"]
    subprocess.run(command, check=True, capture_output=True)
    wall, after = time.perf_counter() - wall, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"Command line, {name}: {wall:.2f} s ({cpu:.2f} s of CPU)", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        large = SeasonPlan(fish=round(100_000 / PASSAGES_PER_FISH))
        command_line(Path(folder) / "small", "3,000 fish", SeasonPlan())
        command_line(Path(folder) / "large", "about 100,000 passages", large)
        path = Path(folder) / "tables"
        for plan in (large, SeasonPlan(fish=large.fish * 10)):
            path.write_bytes(pickle.dumps(simulate_season(plan).tables))
            subprocess.run([sys.executable, "-m", "benchmarks.counter_speed", path], check=True)


if __name__ == "__main__":
    measure(Path(sys.argv[1])) if sys.argv[1:] else main()
