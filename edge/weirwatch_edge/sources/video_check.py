"""`weirwatch edge check`, for a camera and for a recorder's folder."""

import time
from collections.abc import Iterable
from itertools import takewhile
from typing import Final

from weirwatch.errors import WeirwatchError
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.folder import check_folder
from weirwatch_edge.sources.video_config import CameraConfig, VideoFolderConfig
from weirwatch_edge.sources.video_stream import CameraError, LiveStream
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.preprocess import Preprocessed, watched_pixels, working_size
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.recordings.recorded_file import describe
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.site_detector import site_detector
from weirwatch_edge.vision.view_quality import DARK, MUD, ViewQuality

WATCH_S: Final = 3.0
LEAST_RATE: Final = 4.0
_FIXES: Final = {
    DARK: "Turn the lights on, and take off the lens cap. For lit fish against black, set "
    "`dark_level` to 0.",
    MUD: "Clean the window. If the water is clear, put a few marks on the backboard.",
}


def check_camera(config: CameraConfig) -> list[Finding]:
    try:
        with LiveStream(config) as stream:
            deadline = time.monotonic() + 30
            frames = stream.frames(lambda: time.monotonic() > deadline)
            return _check_picture(config.address, frames, config) + _check_settings(config)
    except CameraError as error:
        fix = "Check the camera's power and cable, and `url` against its manual."
        if config.usb:
            fix = "Check the cable and `usb`, and close other programs that use the camera."
        elif "401" in str(error) or "403" in str(error):
            fix = "Correct the user and password in `url`."
        return [Finding(False, str(error), fix)]


def _check_newest(config: VideoFolderConfig) -> list[Finding]:
    """Tries the newest file but one, since the newest may be still open."""
    files = sorted(config.files(), key=lambda path: path.stat().st_mtime)[-2:]
    if not files:
        return _check_settings(config)
    try:
        with VideoFile(files[0]) as video:
            findings = _check_picture(files[0].name, video, config)
        file = describe(files[0], config, None)
    except WeirwatchError as error:
        return [Finding(False, str(error), "Set the recorder to write H.264 in MP4 or MKV.")]
    if not file.dated:
        fix = "Have the recorder name its files like 2025-09-30_14-05-00.mp4."
        findings.append(Finding(False, f"{files[0].name}: {file.warnings[0]}", fix))
    findings += [
        Finding(True, f"{files[0].name}: {text}") for text in file.warnings[not file.dated :]
    ]
    return findings + _check_settings(config)


def _check_picture(name: str, frames: Iterable[Frame], settings: ViewSettings) -> list[Finding]:
    times: list[float] = []
    last = None
    for last in takewhile(lambda frame: not times or frame.time - times[0] < WATCH_S, frames):
        times.append(last.time)
    if last is None:
        return [Finding(False, f"{name} gives no picture", "Set the camera to send H.264.")]
    rate = (len(times) - 1) / max(times[-1] - times[0], 0.001)
    text = f"{name} gives {last.width} x {last.height} at {rate:.0f} frames a second"
    fix = "" if rate >= LEAST_RATE else "Set 10 to 15 frames a second, or fast fish will be missed."
    size = working_size(last.width, last.height)
    blindness = ViewQuality(watched_pixels(size, settings.masks), settings.frozen_s)
    fault = blindness.fault(
        Preprocessed(last, size, settings.dark_level), fish_in_view=False, seconds=0
    )
    return [Finding(not fix, text, fix), *([Finding(False, fault, _FIXES[fault])] if fault else [])]


def _check_settings(settings: ViewSettings) -> list[Finding]:
    scale = "" if settings.view_width_cm else "; with no `view_width_cm`, lengths are not measured"
    findings = [Finding(True, f"upstream is {settings.upstream} in the picture{scale}")]
    try:
        site_detector(settings.detector)
    except WeirwatchError as error:
        findings.append(Finding(False, str(error), "Correct `detector`, or remove it."))
    return findings


def check_recorder(config: VideoFolderConfig) -> list[Finding]:
    findings = check_folder(config)
    return findings + _check_newest(config) if findings[0].ok else findings
