"""Simulated recordings of salmon, and two ways to bring their clips to the server."""

import shutil
import sys
from datetime import UTC, timedelta

import numpy as np
import tomli_w
from sqlalchemy import select

from tests.review.scene import arrive
from tests.server import events
from tests.server.services import Service
from weirwatch import wire
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_edge.storage.clips import describe_files
from weirwatch_edge.tools.count_video import count_file
from weirwatch_server.store.models import Clip

APART_S = 3.0


def record(folder, fish, size=(320, 180)):
    folder.mkdir(parents=True, exist_ok=True)
    scene = Scene(size, [crossing(1 + APART_S * n, 2) for n in range(fish)], noise=1)
    times = np.arange(0, APART_S * fish + 2, 0.1)
    return film(scene, times, folder / "simulated_2024-10-01_12-00-00.mp4")


def load(context, ingest, video, **guess):
    """Counts a recording here, and stores its clips as if they had been uploaded."""
    clips = video.with_name("clips")
    counted = count_file(video, CountOptions("camera", zone=UTC, clips=clips, clip_video=True))
    for n, passage in enumerate(counted.passages):
        start, end = (passage.time + timedelta(seconds=s) for s in (-3, 2))
        files = describe_files(clips / passage.clip_id)
        clip = wire.Clip(id=passage.clip_id, device="camera", start=start, end=end, files=files)
        judged = events.judgement(n, device="camera", **guess)
        ingest(clip, passage, judged.model_copy(update={"passage_id": passage.id}))
    with context.session() as db:
        for clip in db.scalars(select(Clip)):
            shutil.copytree(clips / clip.key, context.clip_path(clip, "x").parent)
    arrive(context)


class FolderAgent(Service):
    """`weirwatch edge run`, following a recorder's folder."""

    def __init__(self, recordings, server, world):
        super().__init__(recordings.with_name("agent.log"))
        link = {"broker": f"mqtt://127.0.0.1:{server.mqtt_port}", "url": server.url}
        source = {"kind": "video_folder", "device": "camera", "folder": str(recordings)}
        config = {
            "station": world.station,
            "zone": "America/Los_Angeles",
            "data": "station",
            "server": link | {"password": world.station_password},
            "disk": {"keep_free_mb": 0},
            "sources": [source | {"settle_s": 0, "view_width_cm": 250, "quiet_chance": 0}],
        }
        self.config = recordings.with_name("station.toml")
        self.config.write_text(tomli_w.dumps(config))

    def command(self):
        return [sys.executable, "-m", "weirwatch", "edge", "run", "--config", self.config]

    def ready(self):
        return True
