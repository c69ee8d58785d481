"""Run by .ci/pythons with an installed wheel: films a simulated fish, and counts it as a user."""

import json
import platform
import subprocess
import sys
import tempfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene, crossing

import_module("weirwatch_server.runtime.app")
with tempfile.TemporaryDirectory() as folder:
    clip, clips = Path(folder, "2025-09-30_14-05-00.mp4"), Path(folder, "clips")
    film(Scene((320, 180), [crossing(1, 2)]), [frame / 10 for frame in range(50)], clip)
    command = [Path(sys.executable).with_name("weirwatch"), "count", clip, "--clips", clips]
    result = json.loads(subprocess.check_output([*command, "--json"]))
    found = result["up"], result["down"], len(list(clips.glob("*/clip.mp4")))
if found != (1, 0, 1):
    sys.exit(f"one fish goes up, and should have a clip, but the result is {result}")
print(f"Python {platform.python_version()} with PyAV {version('av')} counts the fish.")
