"""Times the whole command, start-up included, on the Feather River survey of 2020."""

import json
import os
import subprocess
import sys
import time

from benchmarks.carcass_references import survey_paths
from benchmarks.common import real_data
from weirwatch.console import print_table

CASES = {
    "constant model (target 10 s)": "constant",
    "all nine, then the best (target 60 s)": "auto",
}


def main():
    paths = survey_paths(real_data() / "carcass" / "feather_2020")
    command = [sys.executable, "-m", "weirwatch", "estimate", "carcass", "--json"]
    command += [f"--{name}={path}" for name, path in paths.items()]
    rows = []
    for case, model in CASES.items():
        began, used = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            [*command, "--model", model, "--bootstrap", "1000"], capture_output=True, check=True
        )
        wall, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - used
        rows.append([case, json.loads(done.stdout)["replicates"], f"{wall:.1f}", f"{cpu:.1f}"])
    print_table(["case", "replicates", "seconds", "CPU seconds"], rows)


if __name__ == "__main__":
    main()
