"""Simulated scenes, saved as recorders save them, faults and all."""

import json
from datetime import datetime
from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest
from typer.testing import CliRunner

from tests.video.scenes import RATE, SIZE, scene
from weirwatch.cli import app
from weirwatch_edge.simulate.video_scene import crossing

# Up at 3 s, down at 7 s and up at 11 s.
START, SECONDS = datetime(2025, 9, 30, 14, 5), 14
FISH = [("up", 3), ("down", 7), ("up", 11)]
_SCENE = scene(crossing(2, 2), crossing(6, 2, leftward=False), crossing(10, 2))
_OPTIONS = {
    "libx264": {"preset": "superfast", "bf": "2", "g": "20", "sc_threshold": "0", "crf": "22"},
    "libx265": {
        "preset": "ultrafast",
        "x265-params": "keyint=20:scenecut=0:open-gop=0:bframes=2:log-level=0:pools=none",
        "crf": "22",
    },
    "mpeg2video": {"b": "800k", "g": "20"},
    "mpeg4": {"b": "800k", "g": "20"},
    "mjpeg": {"b": "2M"},
}


@cache
def picture(hundredths):
    return _SCENE.draw(hundredths / 100)


def saved(path, start=0, end=SECONDS, codec="libx264", *, rate=RATE, leave=None, **faults):
    """`rate` is the one that the file states, and `leave` a span with no frames.

    `spoil` takes a packet's time and bytes and gives other bytes, or None to lose it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    interlaced, spoil = faults.get("interlaced"), faults.get("spoil")
    options = _OPTIONS[codec] | ({"flags": "+ildct+ilme"} if interlaced else {})
    with av.open(str(path), "w", faults.get("format")) as file:
        file.metadata.update(faults.get("metadata", {}))
        stream = file.add_stream(codec, rate, options)
        stream.width, stream.height = SIZE
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        packets = []
        for number in range(round((end - start) * RATE)):
            time = start + number / RATE
            if leave and leave[0] <= time < leave[1]:
                continue
            pixels = faults.get("draw", picture)(round(time * 100))
            if interlaced:
                pixels = np.array(pixels)
                pixels[1::2] = picture(round(time * 100) + 5)[1::2]
            frame = av.VideoFrame.from_ndarray(pixels, "bgr24")
            frame.pts, frame.time_base = number, Fraction(1, rate)
            packets += stream.encode(frame)
        for packet in [*packets, *stream.encode()]:
            if spoil:
                data = spoil(round(float(packet.pts * packet.time_base), 2), bytes(packet))
                if data is None:
                    continue
                packet, whole = av.Packet(data), packet
                for name in ("pts", "dts", "time_base", "is_keyframe", "duration"):
                    setattr(packet, name, getattr(whole, name))
                packet.stream = stream
            file.mux(packet)
    return path


def count(*arguments):
    """`weirwatch count --json`, in this process."""
    command = ["count", *map(str, arguments), "--json"]
    return json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)


def _seconds(text):
    return (datetime.fromisoformat(text).replace(tzinfo=None) - START).total_seconds()


def crossings(result):
    found = [(fish["direction"], _seconds(fish["time"])) for fish in result["passages"]]
    return sorted(found, key=lambda fish: fish[1])


def gaps(result):
    return [(_seconds(gap["start"]), _seconds(gap["end"])) for gap in result["gaps"]]


def about(fish, within=0.25):
    return [(way, pytest.approx(time, abs=within)) for way, time in fish]
