"""The station's config file."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Any, Final, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from weirwatch.errors import InputError
from weirwatch.localtime import find_zone
from weirwatch.management import UpdatePolicy
from weirwatch.wire import Name
from weirwatch_edge.config_base.sections import ConfigPath, Section
from weirwatch_edge.config_base.toml_file import read_toml, validated
from weirwatch_edge.sources.base import SourceConfig
from weirwatch_edge.sources.kinds import KINDS

MAX_SOURCES: Final = 100


def checked_address(text: str, *schemes: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(text := text.strip())
        if parts.scheme in schemes and parts.hostname and parts.port != 0 and not parts.username:
            return text.rstrip("/")
    raise InputError(f"write the address as {' or '.join(f'{s}://host:port' for s in schemes)}")


def _address(*schemes: str) -> AfterValidator:
    return AfterValidator(lambda text: checked_address(text, *schemes))


def _known_zone(name: str) -> str:
    find_zone(name)
    return name


class ServerConfig(Section):
    broker: Annotated[str, _address("mqtts", "mqtt")]
    url: Annotated[str, _address("https", "http")] | None = None  # for clips, settings and models
    password: SecretStr
    ca_file: ConfigPath | None = None  # an agency's own authority, trusted beside the usual ones
    health_s: float = Field(default=60, gt=0, le=86_400)
    settings_s: float = Field(default=300, gt=0, le=86_400)
    snapshot_s: float = Field(default=900, gt=0, le=86_400)
    daily_upload_mb: float = Field(default=200, ge=0)


class DiskConfig(Section):
    keep_free_mb: float = Field(default=500, ge=0)
    max_clips_mb: float | None = Field(default=None, ge=0)
    keep_days: int = Field(default=180, ge=90, le=10_000)  # receipted events, for a restored server


class PowerConfig(Section):
    port: str | None = Field(default=None, min_length=1)  # of a VE.Direct charge controller
    voltage_file: ConfigPath | None = None
    voltage_scale: float = Field(default=1, gt=0)  # volts for each unit in the file
    temperature_file: ConfigPath | None = None
    temperature_scale: float = Field(default=1, gt=0)
    cutoff_v: float = Field(default=11.5, gt=0, le=1000)

    @model_validator(mode="after")
    def _something_to_read(self) -> Self:
        if not (self.port or self.voltage_file or self.temperature_file):
            raise ValueError("give `port`, `voltage_file` or `temperature_file`")
        return self


class AgentConfig(Section):
    version: Literal[1] = 1
    station: Name
    zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    data: ConfigPath = Field(default=Path("data"), validate_default=True)
    server: ServerConfig | None = None  # a site with no link carries its data
    disk: DiskConfig = DiskConfig()
    power: PowerConfig | None = None
    updates: UpdatePolicy = "none"  # "server" also allows a stick
    model: ConfigPath | None = None  # the classifier, for as long as the server names none
    weights: ConfigPath | None = None  # the folder of the pretrained network's weights
    fetch_weights: bool = True  # from the server, or else from the model hub
    sources: list[SourceConfig] = Field(default_factory=list, max_length=MAX_SOURCES)

    @property
    def has_camera(self) -> bool:
        return any(source.device_kind == "video" for source in self.sources)

    def use_weights(self) -> None:
        """Makes this process keep weights where the station does, and never wait for them."""
        if self.has_camera:  # a bare Vaki loads no HTTP library
            from weirwatch.pretrained.weights import configure_weights

            configure_weights(chosen=self.weights, data=self.data, fetch_on_use=False)

    @property
    def tz(self) -> tzinfo:
        """The zone of the devices' clocks: by default, this computer's."""
        return find_zone(self.zone) if self.zone else computer_zone()


def computer_zone() -> tzinfo:
    from tzlocal import get_localzone

    try:
        return get_localzone()
    except (KeyError, ValueError, OSError):
        return UTC


def load_config(path: Path) -> AgentConfig:
    if not path.exists():
        raise InputError(
            f"there is no {path}; make it with `weirwatch edge init`, or give --config"
        )
    return parse_config(read_toml(path), path)


def parse_config(values: Mapping[str, Any], path: Path) -> AgentConfig:
    tables = values.get("sources", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: begin each source with the line [[sources]]")
    sources = []
    for number, table in enumerate(tables, start=1):
        if not isinstance(table.get("kind"), str) or table["kind"] not in KINDS:
            raise InputError(f"{path}, source {number}: `kind` must be one of {', '.join(KINDS)}")
        model = KINDS[table["kind"]].config
        sources.append(validated(model, table, f"{path}, source {number}", path))
    for name, count in Counter(source.name for source in sources).items():
        if count > 1:
            device, _, kind = name.partition(".")
            raise InputError(f"{path}: two {kind} sources have the device name {device!r}")
    kinds = {source.device: source.device_kind for source in sources}
    for source in sources:
        if kinds[source.device] != source.device_kind or source.device == "agent":
            raise InputError(
                f"{path}: the name {source.device!r} is taken; give the device another"
            )
    return validated(AgentConfig, {**values, "sources": sources}, str(path), path)
