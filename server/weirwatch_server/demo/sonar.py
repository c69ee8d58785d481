"""The demo's sonar: a simulated ARIS whose growing files the agent follows."""

from weirwatch_server.demo.state import ZONE, Demo


def start(demo: Demo) -> None:
    folder = (demo.folder / "sonar").absolute()
    folder.mkdir()
    demo.children.start("sonar", "edge", "simulate", "sonar", folder, "--zone", ZONE)
    demo.sources.append({"kind": "sonar", "device": "sonar", "folder": str(folder)})
