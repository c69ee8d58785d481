"""The station's config file."""

import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, tzinfo
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Final, Literal, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, SecretStr, ValidationError

from weirwatch.errors import InputError
from weirwatch.localtime import find_zone
from weirwatch.tables.text import as_utf8
from weirwatch.wire import Name
from weirwatch_edge.sources.base import KINDS, ConfigPath, Section, SourceConfig, config_model

MAX_CONFIG_BYTES: Final = 1_000_000
MAX_SOURCES: Final = 100

M = TypeVar("M", bound=BaseModel)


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


class AgentConfig(Section):
    version: Literal[1] = 1
    station: Name
    zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    data: ConfigPath = Field(default=Path("data"), validate_default=True)
    server: ServerConfig | None = None  # a site with no link carries its data
    disk: DiskConfig = DiskConfig()
    model: ConfigPath | None = None  # the classifier, for as long as the server names none
    sources: list[SourceConfig] = Field(default_factory=list, max_length=MAX_SOURCES)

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


def read_toml(path: Path) -> dict[str, Any]:
    """Notepad may save it with a byte-order mark, or as UTF-16."""
    with path.open("rb") as stream:
        content = stream.read(MAX_CONFIG_BYTES + 1)
    if len(content) > MAX_CONFIG_BYTES:
        raise InputError(f"{path}: it is over the limit of 1 MB")
    try:
        return tomllib.loads(as_utf8(str(path), content)[0].decode())
    except tomllib.TOMLDecodeError as error:
        escape = "\\" in str(error) or "hex" in str(error)
        hint = "; put a Windows path in single quotes, as in 'C:\\Vaki'" if escape else ""
        raise InputError(f"{path}: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None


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
        model = config_model(table["kind"])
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


def validated(model: type[M], values: object, where: str, path: Path) -> M:
    try:
        return model.model_validate(values, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(f"{where}: {explain(error, model)}") from None


def explain(error: ValidationError, model: type[BaseModel] | None = None) -> str:
    """Names the keys and the causes, but never a value: it may be a password."""
    causes = []
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] == "missing")[:5]:
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            close = get_close_matches(str(fault["loc"][-1]), _keys(model) if model else [], n=1)
            causes.append(f"`{key}` is not a setting" + "".join(f" (is it `{c}`?)" for c in close))
        elif fault["type"] == "missing":
            causes.append(f"`{key}` is missing")
        elif fault["type"] == "string_pattern_mismatch" and key in ("station", "device"):
            causes.append(f"`{key}` may hold only lower-case letters, digits, - and _")
        else:
            cause = fault["msg"].removeprefix("Value error, ")
            causes.append(f"`{key}`: {cause}" if key else cause)
    return "; ".join(causes)


def _keys(model: type[BaseModel]) -> list[str]:
    sections = (model, ServerConfig, DiskConfig) if model is AgentConfig else (model,)
    return [name for section in sections for name in section.model_fields]
