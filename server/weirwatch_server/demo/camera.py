"""The demo's camera: simulated salmon, which the agent watches over RTSP on loopback."""

import json

from weirwatch_server.demo.state import Demo


def start(demo: Demo) -> None:
    demo.children.start("camera", "edge", "simulate", "camera", "--port", 0, "--json")
    camera = json.loads(demo.children.first_line("camera"))
    demo.sources.append(
        {
            "kind": "camera",
            "device": "camera",
            "url": camera["url"],
            "view_width_cm": camera["view_width_cm"],
            # Far from what suits a weir, so that there is soon something to read.
            "return_s": 2,
            "quiet_chance": 0.1,
        }
    )
    demo.facts["camera_url"] = camera["url"]
