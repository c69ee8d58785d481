"""Each reader at and past its limits, under a memory cap: python -m benchmarks.limits [WORD]."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from weirwatch.errors import InputError

CAP_BYTES = 3_000_000_000  # of address space, which is more than is ever resident
CPU_S = 180


def read_table(path: Path) -> str:
    from weirwatch.tables import Column, TableFile, read_tables

    tables = read_tables(TableFile(path), [Column("count", "integer")])
    return f"{sum(map(len, tables)):,} rows"


def read_serial(path: Path) -> str:
    from weirwatch_edge.sources.serial_port import MOST_BYTES
    from weirwatch_edge.vaki.lines import LineReader
    from weirwatch_edge.vaki.profile import DEFAULT_PROFILE, load_profile

    reader, fish = LineReader(load_profile(DEFAULT_PROFILE), UTC), 0
    with path.open("rb") as port:
        while data := port.read(MOST_BYTES):
            fish += sum(line.kind == "record" for line in reader.feed(data, datetime.now(UTC)))
    return f"{fish} fish"


def read_sonar(path: Path) -> str:
    from weirwatch_edge.batch.results import CountOptions
    from weirwatch_edge.tools.count_sonar import count_file

    return f"{len(count_file(path, CountOptions()).passages)} fish"


def read_message(path: Path) -> str:
    from sqlalchemy import select

    from tests.server.world import World, populate
    from weirwatch.wire import topic
    from weirwatch_server.core.context import open_context
    from weirwatch_server.ingest.messages import Incoming, handle
    from weirwatch_server.store.models import Passage, SetAside

    with open_context(path.with_name("server"), create=True) as context:
        populate(context)
        with context.session() as db:
            if not handle(db, [Incoming(topic(World.station, "events"), path.read_bytes())]):
                raise InputError(db.scalars(select(SetAside.reason)).one())
            return f"{len(db.scalars(select(Passage.id)).all())} stored"


READERS = {
    "csv": read_table,
    "xlsx": read_table,
    "serial": read_serial,
    "sonar": read_sonar,
    "message": read_message,
}


def read_under_cap(reader: str, path: Path) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))
    try:
        outcome = f"read: {READERS[reader](path)}"
    except InputError as error:
        # Running out of memory is falling over, however politely it is then reported.
        if isinstance(error.__cause__ or error.__context__, MemoryError):
            raise
        outcome = f"refused: {str(error).removeprefix(path.name).lstrip(':, ')}"
    peak_kb = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(f"{int(peak_kb) / 1000:,.0f} | {time.process_time():.1f} | {outcome}")


def main(word: str = "") -> None:
    from benchmarks.limits_inputs import CASES

    print("| Reader | Input | Peak MB | CPU s | Result |\n|---|---|--:|--:|---|")
    cases, failed = [case for case in CASES if word in f"{case.reader} {case.name}"], 0
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            case.write(path := Path(folder) / "input")
            command = [sys.executable, "-m", "benchmarks.limits", "--child", case.reader, str(path)]
            # Each thread of OpenBLAS reserves address space, so the cap would depend on the cores.
            threads = {"OPENBLAS_NUM_THREADS": "1"}
            child = subprocess.run(
                command, capture_output=True, text=True, env=os.environ | threads
            )
        result = child.stdout.strip()
        if case.expected not in result.rpartition("|")[2]:
            failed += 1
            last = [f"exit {child.returncode}", *child.stderr.splitlines()][-1]
            result = f"{result or f'| | {last}'} **FAILED**"
        print(f"| {case.reader} | {case.name} | {result} |", flush=True)
    print(f"\n{len(cases) - failed} of {len(cases)} inputs gave the expected result")
    sys.exit(bool(failed))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        read_under_cap(sys.argv[2], Path(sys.argv[3]))
    else:
        main(*sys.argv[1:])
