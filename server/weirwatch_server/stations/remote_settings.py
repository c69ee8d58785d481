"""A station's settings as they are set on the server, and how far the station has followed."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ValidationError
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.management import RemoteSettings, Report, SourceReport
from weirwatch.station_api import Picture
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.control import StationControl

MAX_SETTINGS_CHARACTERS = 50_000


@dataclass(frozen=True)
class SettingsStatus:
    state: Literal["waiting", "trying", "confirmed"]
    refusal: str  # why the last change is not in force, if it is not
    sources: list[SourceReport]
    changed: dict[str, list[str]]  # by source: the keys that the server sets


def control_of(db: Session, station: Station) -> StationControl | None:
    return db.scalar(select(StationControl).filter_by(station_id=station.id))


def required_control(db: Session, station: Station) -> StationControl:
    if (control := control_of(db, station)) is None:
        raise InputError(
            f"{station.name} has not told the server its settings. It needs weirwatch 0.2.0 or "
            "later, and the server's address in its config"
        )
    return control


def pictures_of(station: Station) -> dict[str, Picture]:
    return {d.name: Picture.model_validate(d, from_attributes=True) for d in station.devices}


def wanted_settings(control: StationControl) -> RemoteSettings:
    return RemoteSettings(sources=control.sources, devices=pictures_of(control.station))


def settings_status(control: StationControl) -> SettingsStatus:
    report = Report.model_validate(control.report)
    followed = report.settings_id == wanted_settings(control).id
    return SettingsStatus(
        "waiting" if not followed else "trying" if report.trying else "confirmed",
        report.settings_refused.reason if report.settings_refused and followed else "",
        report.sources,
        {name: sorted(changes) for name, changes in control.sources.items()},
    )


def source_named(control: StationControl, name: str) -> SourceReport:
    for source in Report.model_validate(control.report).sources:
        if source.name == name:
            return source
    raise InputError(f"{control.station.name} has no source named {name[:100]}")


def set_source(
    db: Session, by: Actor, control: StationControl, name: str, changes: dict[str, Any]
) -> None:
    """`changes` are all that the server sets for this source. The station checks their values."""
    if unknown := changes.keys() - {own.key for own in source_named(control, name).settings}:
        raise InputError(f"{name} has no setting named {min(unknown)[:100]}")
    sources = {key: own for key, own in (control.sources | {name: changes}).items() if own}
    try:
        text = RemoteSettings(sources=sources).model_dump_json()
    except ValidationError:
        raise InputError("a setting is not a number, a text or a list of those") from None
    if len(text) > MAX_SETTINGS_CHARACTERS:
        raise InputError(f"the settings are over the limit of {MAX_SETTINGS_CHARACTERS:,} letters")
    if sources != control.sources:
        control.sources, control.station.orders_wait = sources, True
        # Keys alone, since a value may be a camera's password.
        audit(db, by, "station.settings", control.station, source=name, keys=sorted(changes))


def hear_of_settings(db: Session, control: StationControl, report: Report) -> None:
    """Notes what the station has confirmed, and goes back to that if it refuses a change."""
    wanted, refused = wanted_settings(control), report.settings_refused
    if report.settings_id == wanted.id and not report.trying:
        control.confirmed = wanted.model_dump(mode="json")
    elif refused and refused.id == wanted.id and control.confirmed is not None:
        before = RemoteSettings.model_validate(control.confirmed)
        control.sources = before.sources
        for device in control.station.devices:
            picture = before.devices.get(device.name, Picture())
            for key, value in picture.model_dump(mode="json").items():
                setattr(device, key, value)
        audit(db, control.station.name, "station.rollback", control.station, why=refused.reason)
