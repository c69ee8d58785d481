"""The real agent with two simulated 1080p 15 fps cameras and a sonar: memory, load and lag."""

import argparse
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import av
import psutil
import tomli_w

from benchmarks.video_speed import RATE, record
from weirwatch.console import print_table
from weirwatch.wire import EVENT
from weirwatch_edge.agent import open_station
from weirwatch_edge.config import load_config
from weirwatch_edge.simulate.camera import paced
from weirwatch_edge.simulate.rtsp import RtspServer
from weirwatch_edge.simulate.sonar import run_sonar
from weirwatch_edge.simulate.sonar_files import Recorder
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_edge.vision.writer import TICKS, Coded

LOOP_S = 30
FISH_AT_S = 12  # in each loop, for 3 s


def footage(folder):
    scene = Scene((1920, 1080), [crossing(FISH_AT_S, 3, 0.35)], shadows=0.2)
    with av.open(str(record(scene, LOOP_S, folder / "loop.h264", 4_000_000, "h264"))) as file:
        return [(packet.is_keyframe, bytes(packet)) for packet in file.demux() if packet.size]


def camera(loop, sent):
    """A reader that falls behind stops the sending, so `sent` also shows whether it keeps up."""

    def play():
        frames = (Coded(n * TICKS // RATE, *loop[n % len(loop)]) for n in count())
        began = time.monotonic()
        for coded in paced(frames):
            sent.append(time.monotonic() - began - coded.tick / TICKS)
            yield coded

    return RtspServer(play, Coded(0, *loop[0]))


def start_sonar(folder, stop, passed):
    folder.mkdir()
    options = {"recorder": Recorder(version=3), "per_minute": 2, "keep_files": 3}
    options |= {"start": datetime.now(UTC).replace(tzinfo=None)}
    options |= {"passed": lambda when, fish: passed.append(when)}
    thread = threading.Thread(target=run_sonar, args=[folder, stop], kwargs=options)
    thread.start()
    return thread


def watch(config, minutes):
    """Returns a row for each sixth of the run."""
    command = [sys.executable, "-m", "weirwatch", "edge", "run", "--config", str(config)]
    rows, used = [], 0.0
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as agent:
        try:
            for part in range(1, 7):
                began, sizes = time.monotonic(), []
                while (spent := time.monotonic() - began) < 10 * minutes:
                    sizes.append(agent.memory_info().rss / 1e6)
                    time.sleep(0.2)
                before, used = used, sum(agent.cpu_times()[:2])
                cores = f"{(used - before) / spent:.2f}"
                rows.append([f"{part * minutes / 6:.1f}", round(max(sizes)), cores])
        finally:
            agent.terminate()
    return rows


def tally(config):
    with closing(open_station(load_config(config)).outbox) as outbox:
        events = [EVENT.validate_json(row.body) for row in outbox.waiting()]
    return Counter((event.device, event.kind) for event in events if hasattr(event, "device"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=2)
    minutes, stop, passed = parser.parse_args().minutes, threading.Event(), []
    delays = {"one": [], "two": []}
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, config = Path(name), Path(name, "station.toml")
        loop, sources = footage(folder), [{"kind": "sonar", "device": "sonar", "folder": "sonar"}]
        for device, sent in delays.items():
            server = stack.enter_context(camera(loop, sent))
            sources.append({"kind": "camera", "device": device, "url": server.url})
        config.write_text(tomli_w.dumps({"station": "bench", "zone": "UTC", "sources": sources}))
        stack.callback(start_sonar(folder / "sonar", stop, passed).join)
        stack.callback(stop.set)
        print_table(["to minute", "peak MB", "cores"], watch(config, minutes), "The agent")
        events, rows = tally(config), []
    for device, sent in delays.items():
        fish = int((len(sent) / RATE - FISH_AT_S - 1.5) // LOOP_S) + 1
        rows.append([device, fish, f"{max(sent):.1f}"])
    rows.append(["sonar", len(passed), None])
    rows = [[*row, *(events[row[0], k] for k in ("passage", "clip", "outage"))] for row in rows]
    print_table(["device", "fish", "sender held up, s", "passages", "clips", "outages"], rows)


if __name__ == "__main__":
    main()
