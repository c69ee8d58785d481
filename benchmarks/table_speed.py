"""Time and memory to read a million simulated rows, in each shape, and a quarter as many."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

ROWS = 1_000_000
START = datetime(2001, 1, 1)


def _times(rows: int, seconds: int) -> Iterator[tuple[int, datetime]]:
    return ((n, START + timedelta(seconds=n * seconds + n * n % 7)) for n in range(rows))


def passages(rows: int) -> Iterator[str]:
    yield "id,time,device,direction,length_cm"
    for n, t in _times(rows, 13):
        yield f"{n},{t},vaki,{'up' if n % 9 else 'down'},{50 + n % 47}"


def fish_log(rows: int) -> Iterator[str]:
    yield "Date,Time,Species,Direction,Sex,Viewing Condition"
    for n, t in _times(rows, 13):
        yield f"{t:%Y-%m-%d,%H:%M:%S},{'CHN' if n % 4 else 'STH'},up,{'MF'[n % 2]},{n % 3}"


def american_times(rows: int) -> Iterator[str]:
    yield "DateTime,Species,Direction"
    for n, t in _times(rows, 13):
        yield f"{t:%m/%d/%Y %I:%M:%S %p},{'Chinook' if n % 4 else 'Coho'},up"


def tower_banks(rows: int) -> Iterator[str]:
    yield "Year,Date,Hour,Minute,LBank,RBank"
    for n in range(rows):
        yield f"{START + timedelta(minutes=10 * n):%Y,%d-%b,%H,%M},{n % 23 - 1},{n % 5}"


def days_by_species(rows: int) -> Iterator[str]:
    yield "date,ladder,species,count"
    species = ("Chinook", "Coho", "Sockeye", "Chum", "Pink")
    for n in range(rows):
        day = START + timedelta(days=n // 100)
        yield f"{day:%Y-%m-%d},ladder {n // 5 % 20},{species[n % 5]},{n % 311}"


def json_records(rows: int) -> Iterator[str]:
    yield "["
    for n, t in _times(rows, 13):
        record = {"datetime": str(t), "species": "Chinook", "direction": "up"}
        yield "," * bool(n) + json.dumps(record)
    yield "]"


def trap_catch(rows: int) -> Iterator[str]:
    yield "visitTime,commonName,run,lifeStage,forkLength,n"
    for n in range(rows):
        day = START + timedelta(days=n // 500)
        yield f"{day:%Y-%m-%dT09:00:00Z},Chinook salmon,Fall,Fry,{30 + n % 60},1"


SHAPES: list[Callable[[int], Iterator[str]]] = [
    *(passages, fish_log, american_times, tower_banks, days_by_species, json_records, trap_catch)
]


def measure(path: Path) -> None:
    """In a process of its own, so that the peak is this file's."""
    from weirwatch.tables import TableFile
    from weirwatch_server.imports.counter import read_counter
    from weirwatch_server.imports.trap import read_trap

    began = time.process_time()
    if path.stem == "trap_catch":
        trials = TableFile("trials.csv", content=b"date,released,recaptured\n2001-02-01,400,40\n")
        read_trap(TableFile(path), None, trials, None)
    else:
        read_counter(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.process_time() - began:.1f} | {peak:,.0f}")


def main(word: str = "") -> None:
    print("| Shape | CPU s, 250,000 rows | Peak MB | CPU s, 1,000,000 rows | Peak MB |")
    print("|---|--:|--:|--:|--:|")
    for shape in (shape for shape in SHAPES if word in shape.__name__):
        figures = []
        for rows in (ROWS // 4, ROWS):
            with tempfile.TemporaryDirectory() as folder:
                with (path := Path(folder) / f"{shape.__name__}.csv").open("w") as stream:
                    stream.writelines(f"{line}\n" for line in shape(rows))
                command = [sys.executable, "-m", "benchmarks.table_speed", "--child", str(path)]
                figures.append(subprocess.check_output(command, text=True).strip())
        print(f"| {shape.__name__.replace('_', ' ')} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        measure(Path(sys.argv[2]))
    else:
        main(*sys.argv[1:2])
