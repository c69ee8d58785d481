"""The demo's Vaki: simulated fish, sent to the agent over a real serial interface."""

import json

from weirwatch_server.demo.state import ZONE, Demo


def start(demo: Demo) -> None:
    demo.children.start("vaki", "edge", "simulate", "vaki", "--zone", ZONE, "--json")
    port = json.loads(demo.children.first_line("vaki"))["port"]
    demo.sources.insert(0, {"kind": "vaki_serial", "device": "vaki", "port": port})
    demo.facts["vaki_port"] = port
