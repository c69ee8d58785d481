"""The kinds of source. To add a device, write its config, `run` and `check`, and list them here."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Final

from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.base import SourceConfig
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.sonar_config import SonarConfig
from weirwatch_edge.sources.vaki_config import VakiFolderConfig, VakiLogConfig, VakiSerialConfig
from weirwatch_edge.sources.video_config import CameraConfig, VideoFolderConfig


@dataclass(frozen=True)
class SourceKind:
    """Functions are named as "module:function" in this package, and imported on first use.

    So an agent with only a Vaki never loads NumPy, OpenCV or PyAV.
    """

    config: type[SourceConfig]
    run: str  # run(config, context)
    check: str  # check(config) -> list[Finding]


KINDS: Final = {
    "vaki_serial": SourceKind(VakiSerialConfig, "vaki_serial:run", "vaki_serial:check"),
    "vaki_folder": SourceKind(VakiFolderConfig, "vaki_folder:run", "vaki_folder:check"),
    "vaki_log": SourceKind(VakiLogConfig, "vaki_log:run", "vaki_log:check"),
    "camera": SourceKind(CameraConfig, "video_camera:run", "video_check:check_camera"),
    "video_folder": SourceKind(
        VideoFolderConfig, "video_folder:follow_videos", "video_check:check_recorder"
    ),
    "sonar": SourceKind(SonarConfig, "sonar:run", "sonar_check:check"),
}


def run_source(config: SourceConfig, context: SourceContext) -> None:
    """Watches until `context.stopping`. After an exception, the agent calls it again."""
    resolve_name(f"{__package__}.{KINDS[config.kind].run}")(config, context)


def check_source(config: SourceConfig) -> list[Finding]:
    """Tries the device briefly, and changes nothing."""
    findings: list[Finding] = resolve_name(f"{__package__}.{KINDS[config.kind].check}")(config)
    return findings
