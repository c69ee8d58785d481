"""A server's settings: server.toml in its data folder, then the environment, then flags."""

import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Final

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from weirwatch.errors import InputError

SETTINGS_FILE: Final = "server.toml"
DATABASE_FILE: Final = "weirwatch.db"
Port = Annotated[int, Field(ge=0, le=65535)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    data: Path
    database: str = Field("", repr=False)  # postgresql://...; SQLite in the data folder if empty
    broker: str = Field("", repr=False)  # mqtt://... or mqtts://...; embedded if empty
    host: str = "127.0.0.1"
    port: Port = 8000
    mqtt_port: Port = 1883
    # How stations and browsers reach the server, where that is through a proxy or a router.
    public_url: Annotated[str, Field(pattern=r"^(https?://[^\s/]+/?)?$")] = ""
    public_broker: Annotated[str, Field(pattern=r"^(mqtts?://[^\s/@]+)?$")] = ""
    broker_ca: Path | None = None  # the authority that signed the broker's certificate
    # Kept current with Mosquitto's passwords and access list, as stations come and go.
    mosquitto_folder: Path | None = None
    mosquitto_port: Port | None = None  # its TLS port, to which stations are sent
    trusted_proxies: str = "127.0.0.1"
    ingest: bool = True  # false where separate workers do it all
    keep_clips_days: Annotated[int, Field(ge=1, le=36_500)] | None = None
    keep_free_mb: Annotated[int, Field(ge=0)] = 500  # clips are refused below this
    smtp: str = Field("", repr=False)  # smtp://USER:PASSWORD@HOST:587 or smtps://..., for alerts
    mail_from: str = ""
    webhook_networks: str = ""  # private networks that webhooks may reach, such as 10.2.0.0/16

    @property
    def database_url(self) -> str:
        return self.database or f"sqlite:///{self.data / DATABASE_FILE}"


def first_fault(error: ValidationError) -> str:
    """Where a document is wrong and why, in one line."""
    fault = error.errors(include_url=False, include_input=False)[0]
    where = ".".join(map(str, fault["loc"]))
    why = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"{where}: {why}" if where else why


def load_settings(data: Path, **flags: Any) -> Settings:
    path = data / SETTINGS_FILE
    values: dict[str, Any] = {}
    if path.exists():
        try:
            values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{path}: {error}") from None
    for name in Settings.model_fields:
        if value := os.environ.get(f"WEIRWATCH_{name.upper()}"):
            values[name] = value
    values |= {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings.model_validate(values | {"data": data.resolve()})
    except ValidationError as error:
        raise InputError(f"settings ({path} or WEIRWATCH_...): {first_fault(error)}") from None


def save_setting(data: Path, name: str, value: str | int) -> None:
    """Changes one line of server.toml, and keeps the rest with its comments."""
    path = data / SETTINGS_FILE
    lines = path.read_text(encoding="utf-8-sig").splitlines(keepends=True) if path.exists() else []
    others = [line for line in lines if not re.match(rf"\s*['\"]?{name}['\"]?\s*=", line)]
    draft = path.with_suffix(".new")
    draft.touch(0o600)  # addresses hold passwords
    draft.write_text("".join([tomli_w.dumps({name: value}), *others]), encoding="utf-8")
    draft.replace(path)
