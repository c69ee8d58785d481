"""A station's credentials, which serve for both MQTT and HTTP, and how it gets them."""

import re
import secrets
from datetime import timedelta
from typing import Final
from urllib.parse import urlsplit

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from weirwatch.domain import NAME_PATTERN
from weirwatch.errors import InputError
from weirwatch.station_api import LOOPBACK_HOSTS
from weirwatch_server.accounts import throttle
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.accounts.hashing import (
    broker_password_matches,
    digest,
    hash_broker_password,
    new_secret,
)
from weirwatch_server.core.fields import NewStation
from weirwatch_server.settings import Settings
from weirwatch_server.store.base import now
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Site, Station

CODE_LIFETIME: Final = timedelta(days=7)
# A code is read out over the phone, so it has no letters that look like digits.
_CODE_ALPHABET: Final = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


def create_station(db: Session, by: Actor, site: Site, new: NewStation) -> Station:
    """It cannot connect until it has a password or has used an enrolment code."""
    if db.scalar(select(Station.id).where(Station.name == new.name)):
        raise InputError(f"there is already a station named {new.name}")
    station = Station(site=site, name=new.name)
    db.add(station)
    audit(db, by, "station.create", station)
    return station


def upload_station(db: Session, site_id: int) -> Station:
    """The stand-in that holds what people upload. No computer can log in under its name."""
    name = f"uploads.{site_id}"
    row = {"site_id": site_id, "name": name, "uploads": True}
    db.execute(upsert(db, Station).values(row).on_conflict_do_nothing())
    return db.scalars(select(Station).where(Station.name == name)).one()


def _bring_back(station: Station) -> None:
    if station.uploads:
        raise InputError(f"{station.name} holds uploads, and is not a computer")
    station.retired_at = None


def new_station_password(db: Session, by: Actor, station: Station) -> str:
    """The old password stops working. The new one cannot be shown again."""
    _bring_back(station)
    password = new_secret()
    station.password_hash = hash_broker_password(password)
    audit(db, by, "station.password", station)
    return password


def new_enrol_code(db: Session, by: Actor, station: Station) -> str:
    """A code that `weirwatch edge init` trades, once, for a password."""
    _bring_back(station)
    code = "".join(secrets.choice(_CODE_ALPHABET) for _ in range(12))
    station.enrol_code_hash, station.enrol_expires_at = digest(code), now() + CODE_LIFETIME
    audit(db, by, "station.code", station)
    return f"{code[:4]}-{code[4:8]}-{code[8:]}"


def enrol(db: Session, code: str, address: str) -> tuple[Station, str] | None:
    """The station and its new password, if the code is good."""
    attempt = f"enrol {address}"
    throttle.begin_attempt(db, attempt, address)
    spend = update(Station).values(enrol_code_hash=None, enrol_expires_at=None)
    spend = spend.where(
        Station.enrol_code_hash == digest(re.sub(r"[\s-]", "", code).upper()),
        Station.enrol_expires_at > now(),
    )
    station = db.scalar(spend.returning(Station))
    if station is None:
        return None
    throttle.forgive(db, attempt, address)
    return station, new_station_password(db, f"enrolment from {address}", station)


def retire_station(db: Session, by: Actor, station: Station) -> None:
    """Its events stay. A new password or code brings it back."""
    station.retired_at, station.online = now(), False
    station.password_hash = station.enrol_code_hash = station.enrol_expires_at = None
    audit(db, by, "station.retire", station)


def active_station(db: Session, name: str) -> Station | None:
    if not re.fullmatch(NAME_PATTERN, name):
        return None
    return db.scalar(select(Station).where(Station.name == name, Station.retired_at.is_(None)))


def station_of_password(db: Session, name: str, password: str) -> Station | None:
    station = active_station(db, name)
    return station if station and broker_password_matches(station.password_hash, password) else None


def broker_address(settings: Settings, server_host: str) -> str:
    """Where a station that reaches the server at this host finds the broker."""
    if settings.public_broker:
        return settings.public_broker
    scheme, host, port = "mqtt", server_host, settings.mqtt_port
    if settings.broker:
        broker = urlsplit(settings.broker)
        scheme, port = broker.scheme, broker.port or (8883 if broker.scheme == "mqtts" else 1883)
        if settings.mosquitto_port:
            scheme, port = "mqtts", settings.mosquitto_port
        if broker.hostname and broker.hostname not in LOOPBACK_HOSTS:
            host = broker.hostname
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def server_address(settings: Settings) -> str:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    return settings.public_url.rstrip("/") or f"http://{host}:{settings.port}"
