"""What every kind of source provides, and the list of kinds."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, ClassVar, Final

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from weirwatch.domain import DeviceKind
from weirwatch.errors import WeirwatchError
from weirwatch.wire import Name

if TYPE_CHECKING:
    from weirwatch_edge.sources.context import SourceContext

# A module is imported only if the config names its kind, and it imports NumPy, OpenCV or PyAV
# only inside `run` and `check`. That keeps a Vaki-only agent small.
KINDS: Final = {
    "vaki_serial": "weirwatch_edge.sources.vaki_serial:VakiSerialConfig",
    "vaki_folder": "weirwatch_edge.sources.vaki_folder:VakiFolderConfig",
    "vaki_log": "weirwatch_edge.sources.vaki_log:VakiLogConfig",
    "camera": "weirwatch_edge.sources.video_config:CameraConfig",
    "video_folder": "weirwatch_edge.sources.video_config:VideoFolderConfig",
    "sonar": "weirwatch_edge.sources.sonar_config:SonarConfig",
}


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


# A service starts in any folder, so a relative path is taken from the config file's.
ConfigPath = Annotated[Path, AfterValidator(_beside_config)]


class Section(BaseModel):
    """A part of the config file. A misspelled key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FixableError(WeirwatchError):
    """A fault of the equipment. `fix` says what a technician can do about it."""

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(cause)
        self.fix = fix


@dataclass(frozen=True)
class Finding:
    """One result of `edge check`: what was seen and, if it is wrong, what to do."""

    ok: bool
    text: str
    fix: str = ""


class SourceConfig(Section):
    """One `[[sources]]` table, and the source that it describes."""

    device_kind: ClassVar[DeviceKind]
    # Whether events take their times from `context.now()`, and so share its corrections.
    live: ClassVar[bool] = False

    kind: str
    device: Name

    @property
    def name(self) -> str:
        """Sources of different kinds may serve one device, such as its exports and its log."""
        return f"{self.device}.{self.kind}"

    @property
    def makes_clips(self) -> bool:
        return self.device_kind != "vaki"

    @abstractmethod
    def run(self, context: "SourceContext") -> None:
        """Watch until `context.stopping`. After an exception, it is called again."""

    @abstractmethod
    def check(self) -> list[Finding]:
        """Try the device briefly, and change nothing."""


def config_model(kind: str) -> type[SourceConfig]:
    model: type[SourceConfig] = resolve_name(KINDS[kind])
    return model
