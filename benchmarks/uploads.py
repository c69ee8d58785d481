"""Time and memory of an upload as it grows: python -m benchmarks.uploads [SHAPE]."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from weirwatch_server.core.context import open_context
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.seasons.uploads.importing import import_upload, start_upload
from weirwatch_server.seasons.uploads.reading import UploadOptions
from weirwatch_server.store.models import River, Season, Site, User

SIZES = {
    "passages": (100_000, 1_000_000),
    "log": (100_000, 300_000, 1_000_000),
    "periods": (20_000, 200_000),
}
START = pd.Timestamp("2024-01-01")


def write(shape: str, rows: int, path: Path) -> None:
    """Simulated counts, spread over one year."""
    rng = np.random.default_rng(0)
    times = START + pd.to_timedelta(np.sort(rng.integers(0, 360 * 86_400, rows)), "s")
    ways = rng.choice(["up", "down"], rows, p=[0.9, 0.1])
    if shape == "passages":
        frame = pd.DataFrame({"id": np.arange(rows), "time": times, "direction": ways})
    elif shape == "log":
        frame = pd.DataFrame({"date": times.date, "time": times.time, "direction": ways})
        frame = frame.assign(species="chinook", sex=rng.choice(["F", "M", ""], rows))
    else:
        starts = START + pd.to_timedelta(np.arange(rows) // 4 * 10, "min")
        frame = pd.DataFrame({"start": starts, "minutes": 5, "count": rng.poisson(3, rows)})
        frame["device"] = np.resize(["north", "south", "east", "west"], rows)
    frame.to_csv(path, index=False)


@contextmanager
def timed() -> Iterator[None]:
    started = time.process_time()
    yield
    print(f" {time.process_time() - started:.1f} |", end="", flush=True)


def measure(path: Path) -> None:
    """Prints the CPU seconds of each step, and the peak memory up to the end of the import."""
    with open_context(path.parent / "data", create=True) as context, context.session() as db:
        site = Site(river=River(name="Test", simulated=True), name="Test", timezone="UTC")
        season = Season(site=site, name="2024", start=date(2024, 1, 1), end=date(2024, 12, 31))
        db.add_all([season, user := User(name="benchmark", password_hash="")])
        db.commit()
        files = [(path.name, path.read_bytes())]
        with timed():
            upload = start_upload(db, user, season, files, UploadOptions())
        with timed():
            import_upload(db, user, upload)
            db.commit()
        print(f" {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} |", end="")
        with timed():
            season_tables(db, season)
        with timed():
            again = start_upload(db, user, season, files, UploadOptions())
        assert again.findings["stored"]["likeness"] == "identical"
    print()


def main(shapes: list[str]) -> None:
    print("| Shape | Rows | Preview, s | Import, s | Peak, MB | Tables, s | Preview again, s |")
    for shape in shapes:
        for rows in SIZES[shape]:
            with tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder) / "counts.csv")
                print(f"| {shape} | {rows:,} |", end="", flush=True)
                # Each in a process of its own, so that the peak is the upload's alone.
                for step in (["write", shape, str(rows), path], ["measure", path]):
                    subprocess.run([sys.executable, "-m", "benchmarks.uploads", *step], check=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", shape, rows, path]:
            write(shape, int(rows), Path(path))
        case ["measure", path]:
            measure(Path(path))
        case shapes:
            main(shapes or list(SIZES))
