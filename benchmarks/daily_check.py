"""What comparing every day with the server costs an idle station's link. The fish are simulated.

python -m benchmarks.daily_check
"""

import tempfile
import time
from pathlib import Path

from benchmarks.edge_idle import DAY_S, Meter
from tests.edge.vaki_rows import HEADER, daily_rows
from tests.journey.rig import open_rig
from tests.programs import wait_for
from weirwatch_edge.link.daily_check import CHECK_S
from weirwatch_server.store.models import Passage

DAYS, DEVICES = 180, ("north", "middle", "south")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, open_rig(folder) as rig:
        Path(folder, "season.csv").write_bytes(HEADER + daily_rows(range(DAYS)))
        sources = [{"kind": "vaki_folder", "device": name, "folder": folder} for name in DEVICES]
        agent = rig.agent(*sources)
        fish = 100 * DAYS * len(DEVICES)
        wait_for(lambda: rig.count(Passage) == fish and not agent.backlog(), seconds=900)
        agent.stop()
        kept = sum(path.stat().st_size for path in agent.data.glob("receipted*"))
        meter = Meter(rig.server.mqtt_port)
        rig.agent(*sources, server={"broker": meter.url})
        before = -1
        while not meter.bytes or before != (before := meter.bytes):
            time.sleep(15)
        # A start also connects and sends two heartbeats, so this is a little over one check.
        print(f"{DAYS} days of {len(DEVICES)} devices, {fish:,} labelled fish")
        print(f"  a start, with its check: {meter.bytes / 1e3:.1f} kB")
        print(f"  at most {meter.bytes * DAY_S / CHECK_S / 1e3:.0f} kB a day")
        print(f"  kept at the station: {kept / 1e6:.0f} MB, {kept / fish:.0f} bytes a fish")


if __name__ == "__main__":
    main()
