"""The station's computer: `weirwatch edge run`, on clocks that another process sets."""

import mmap
import struct
import sys
import time
from pathlib import Path

CLOCKS = struct.Struct("dd")  # seconds added to the system clock, and to the steady timer


def run_agent(clocks_file, config):
    with Path(clocks_file).open("rb") as file:
        clocks = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    system, timer = time.time, time.clock_gettime
    time.time = lambda: system() + CLOCKS.unpack(clocks)[0]
    time.clock_gettime = lambda which: timer(which) + CLOCKS.unpack(clocks)[1]

    from weirwatch.cli import main
    from weirwatch_edge import agent
    from weirwatch_edge.link import uplink
    from weirwatch_edge.sources import context

    # Faults come seconds apart, so retries must too. Coverage is claimed far sooner than
    # usual, or an agent that lives for seconds would claim none, and could never be wrong.
    agent.LAST_RETRY_S = 1.0
    uplink.PATIENCE_S, uplink.MOST_PATIENCE_S = 2.0, 8.0
    context.SAVE_SPAN_S, context.SEND_SPAN_S = 0.5, 2.0
    sys.argv[1:] = ["edge", "run", "--config", config]
    main()


if __name__ == "__main__":
    run_agent(*sys.argv[1:])
