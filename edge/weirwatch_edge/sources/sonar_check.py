"""`weirwatch edge check` for a sonar: reads the end of its newest recording."""

import time
from pathlib import Path
from typing import Final

import numpy as np

from weirwatch.errors import InputError
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sonar.event_builder import moment
from weirwatch_edge.sonar.files import RecordingFile, open_sonar
from weirwatch_edge.sonar.ping import Ping
from weirwatch_edge.sonar.recording import SLOWEST_RATE
from weirwatch_edge.sources.folder import check_folder
from weirwatch_edge.sources.sonar_config import SonarConfig

LAST_FRAMES: Final = 10
STALE_S: Final = 2 * 3600  # some sites record a part of each hour


def _check_newest(config: SonarConfig) -> list[Finding]:
    try:
        path = config.newest()
        if path is None:
            fix = "Start recording, and set the sonar's software to save in this folder."
            return [Finding(False, "there is no recording yet", fix)]
        return _check(path, config)
    except (InputError, OSError) as error:
        return [Finding(False, str(error), "Open the file in the sonar's own software.")]


def _check(path: Path, config: SonarConfig) -> list[Finding]:
    file = open_sonar(path, config)
    facts, geometry = file.details(), file.geometry
    window = f", {geometry.start:.1f} to {geometry.end:.1f} m" if geometry.measured else ""
    shape = f"{geometry.beams} beams{window}, {facts['frame_rate']:g} frames a second"
    findings = [Finding(True, f"{path.name}: {facts['format']}, {shape}")]

    def fault(text: str, fix: str) -> None:
        findings.append(Finding(False, text, fix))

    if facts["frame_rate"] < SLOWEST_RATE:
        fault("the frame rate is too low to follow fish", "Raise it, or shorten the window.")
    outside = config.min_range_m >= geometry.end or config.max_range_m <= geometry.start
    if geometry.measured and outside:
        fault("no part of the window is watched", "Correct `min_range_m` and `max_range_m`.")
    if (idle := time.time() - path.stat().st_mtime) > STALE_S:
        fault(f"nothing was recorded for {idle / 3600:,.0f} hours", "Start the recording.")
    if isinstance(file, RecordingFile):
        last = [f for f in file.frames(max(file.count - LAST_FRAMES, 0)) if isinstance(f, Ping)]
        if not last:
            fault("its last frames are damaged", "Check the sonar's cable and the disk.")
            return findings
        clock = f"{moment(last[-1].time):%Y-%m-%d %H:%M:%S}"
        findings.append(Finding(True, f"its last frame is at {clock} by the sonar's clock"))
        if not last[-1].transmitting:
            fault("the transmitter is off", "Turn it on in the sonar's software.")
        if len(last) > 1 and all(np.array_equal(f.echo, last[0].echo) for f in last):
            fault("the picture is frozen or blank", "Restart the sonar.")
    return findings


def check(config: SonarConfig) -> list[Finding]:
    findings = check_folder(config)
    return findings + _check_newest(config) if findings[0].ok else findings
