"""Takes a station's report, and gives its orders."""

from sqlalchemy.orm import Session

from weirwatch.management import Orders, Report, Wheel
from weirwatch_server.stations.remote_settings import control_of, hear_of_settings, wanted_settings
from weirwatch_server.stations.updates import hear_of_update
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.control import StationControl


def answer_report(db: Session, station: Station, report: Report) -> Orders:
    control = control_of(db, station) or StationControl(station=station, sources={})
    control.report, station.orders_wait = report.model_dump(mode="json"), False
    db.add(control)
    hear_of_settings(db, control, report)
    hear_of_update(control)
    update = control.update and Wheel.model_validate(control.update, from_attributes=True)
    return Orders(settings=wanted_settings(control), update=update)
