"""Updates of the agent: one station first, and the rest only once it has come up there."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session, contains_eager

from weirwatch.errors import InputError
from weirwatch.management import Report
from weirwatch.wheels import read_wheel
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.context import Context
from weirwatch_server.stations.remote_settings import required_control
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.control import AgentUpdate, StationControl

UpdateState = Literal["not allowed", "none", "waiting", "trying", "running", "failed"]


@dataclass(frozen=True)
class StationUpdate:
    station_id: int
    station: str
    software: str
    state: UpdateState
    ordered: str  # the version
    refusal: str


def wheel_path(context: Context, sha256: str) -> Path:
    return context.folder("updates") / f"{sha256}.whl"


def add_update(
    context: Context, db: Session, by: Actor, content: BinaryIO, sha256: str
) -> AgentUpdate:
    with tempfile.TemporaryDirectory(dir=context.settings.data) as folder:
        draft = Path(folder, "wheel")
        with draft.open("wb") as target:
            shutil.copyfileobj(content, target)
        wheel, _ = read_wheel(draft, sha256)
        draft.replace(wheel_path(context, wheel.sha256))
    if (update := db.scalar(select(AgentUpdate).filter_by(sha256=wheel.sha256))) is None:
        db.add(update := AgentUpdate(**wheel.model_dump()))
        audit(db, by, "update.add", update, version=wheel.version, sha256=wheel.sha256)
    return update


def _state(control: StationControl) -> tuple[UpdateState, str]:
    report, update = Report.model_validate(control.report), control.update
    if report.updates != "server":
        return "not allowed", ""
    if update is None:
        return "none", ""
    if report.wheel == update.sha256:
        return "trying" if report.wheel_on_trial else "running", ""
    if report.wheel_refused and report.wheel_refused.id == update.sha256:
        return "failed", report.wheel_refused.reason
    return "waiting", ""


def _controls(db: Session) -> list[StationControl]:
    query = select(StationControl).join(Station).options(contains_eager(StationControl.station))
    return list(db.scalars(query.where(Station.retired_at.is_(None)).order_by(Station.name)))


def station_updates(db: Session) -> list[StationUpdate]:
    found = []
    for control in _controls(db):
        station, (state, refusal) = control.station, _state(control)
        software = (station.health or {}).get("software", "")
        ordered = control.update.version if control.update else ""
        found.append(StationUpdate(station.id, station.name, software, state, ordered, refusal))
    return found


def _order(db: Session, by: Actor, control: StationControl, update: AgentUpdate | None) -> None:
    control.update, control.station.orders_wait = update, True
    audit(db, by, "station.update", control.station, sha256=update and update.sha256)


def send_to_one(db: Session, by: Actor, update: AgentUpdate, station: Station) -> None:
    control = required_control(db, station)
    if _state(control)[0] == "not allowed":
        raise InputError(f"the config of {station.name} allows no updates from the server")
    for other in _controls(db) if update.proven_at is None else ():
        if other is not control and other.update is update and _state(other)[0] != "failed":
            raise InputError(f"wait until it has come up at {other.station.name}, or withdraw it")
    _order(db, by, control, update)


def send_to_all(db: Session, by: Actor, update: AgentUpdate) -> list[str]:
    """Returns the stations that allow it, and did not have it."""
    if update.proven_at is None:
        raise InputError("try it on one station first")
    due = [c for c in _controls(db) if c.update is not update and _state(c)[0] != "not allowed"]
    for control in due:
        _order(db, by, control, update)
    return [control.station.name for control in due]


def withdraw(db: Session, by: Actor, station: Station) -> None:
    """The station keeps what it runs. It can then be sent the same update afresh."""
    _order(db, by, required_control(db, station), None)


def hear_of_update(control: StationControl) -> None:
    if control.update and control.update.proven_at is None and _state(control)[0] == "running":
        control.update.proven_at = now()
