"""The technician's pages: all stations at a glance, each one in full, and setting one up."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response, UploadFile
from sqlalchemy import func, select
from sqlalchemy.orm import Session, contains_eager

from weirwatch.localtime import to_utc
from weirwatch_server.accounts.stations import create_station, new_enrol_code, retire_station
from weirwatch_server.api.bundles import upload_bundle
from weirwatch_server.api.equipment import OwnStation
from weirwatch_server.api.stations import FieldUser, SeenStation
from weirwatch_server.api.visits import FieldSite
from weirwatch_server.core.fields import Day, Fields, NewStation
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.report import Chart
from weirwatch_server.stations.alerts.raising import raised_alerts
from weirwatch_server.stations.config_template import (
    Equipment,
    new_starter,
    public_url,
    reach_warnings,
)
from weirwatch_server.stations.health.daily_coverage import DAYS_SHOWN, day_by_day, last_day
from weirwatch_server.stations.health.missing_exports import recent_missing_exports
from weirwatch_server.stations.health.power import power_readings
from weirwatch_server.stations.health.status import FIELD_ROLES, Status, status_of, statuses
from weirwatch_server.stations.health.thresholds import Limits, set_limits
from weirwatch_server.stations.visits import left_open
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Notice, Passage, River, Site, Station
from weirwatch_server.store.models.stations import Alert
from weirwatch_server.store.rivers import on_rivers
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
_LATEST = 10
_POWER_DAYS = 14


class _Pause(Fields):
    paused_until: Day


def _list(
    request: Request, db: Session, sites: list[Site], site: Site | None, refused: Refused
) -> Response:
    site_ids, at = [place.id for place in sites], now()
    found = statuses(db, at, Station.site_id.in_(site_ids))
    return render(
        request,
        "stations/list.html",
        site=site,
        sites=sites,
        statuses=found,
        strips=last_day(db, found, at),
        breaches=left_open(db, site_ids),
        refused=refused,
    )


def _counted(db: Session, station: Station, at: datetime) -> dict[tuple[int, str], int]:
    query = select(Passage.device_id, Passage.direction, func.count()).where(
        Passage.site_id == station.site_id, Passage.time.between(at - timedelta(days=1), at)
    )
    rows = db.execute(query.group_by(Passage.device_id, Passage.direction))
    return {(device_id, direction): count for device_id, direction, count in rows}


def _power_chart(db: Session, status: Status) -> Chart | None:
    if not (status.health and status.health.power):
        return None
    readings = power_readings(db, status.station.id, status.at - timedelta(days=_POWER_DAYS))
    times = [own.time.astimezone(status.station.site.zone).replace(tzinfo=None) for own in readings]
    chart = Chart("Battery and temperature", y_title="Volts", right_title="°C", from_zero=False)
    if any(own.volts for own in readings):
        chart.line("Battery", times, [own.volts for own in readings])
        chart.level(status.health.power.cutoff_v, "goes dark")
    if any(own.celsius is not None for own in readings):
        chart.line("Temperature", times, [own.celsius for own in readings], right=True)
    return chart if len(readings) > 1 else None


def _station(
    request: Request, db: Session, station: Station, refused: Refused, until: date | None = None
) -> Response:
    status, site = status_of(db, station), station.site
    today, step = status.at.astimezone(site.zone).date(), timedelta(days=DAYS_SHOWN)
    last = min(until or today, today)
    alerts = raised_alerts(Alert.station_id == station.id).order_by(Alert.id.desc())
    notices = select(Notice).filter_by(station_id=station.id).order_by(Notice.time.desc())
    return render(
        request,
        "stations/station.html",
        site=site,
        tab=f"/sites/{site.id}/stations",
        status=status,
        breach=left_open(db, [site.id]).get(site.id),
        counted=_counted(db, station, status.at),
        missing_exports={
            d.id: recent_missing_exports(db, d) for d in station.devices if d.kind == "vaki"
        },
        days=day_by_day(db, status, last),
        power_chart=_power_chart(db, status),
        earlier=last - step,
        later=last + step if last < today else None,
        alerts=db.scalars(alerts.limit(_LATEST)).all(),
        notices=db.scalars(notices.limit(_LATEST)).all(),
        refused=refused,
    )


def _setup(request: Request, context: Ctx, station: Station, **secrets: Any) -> Response:
    url = public_url(context.settings, str(request.base_url))
    shown = {"files": {}, "code": "", "warnings": reach_warnings(url), "url": url} | secrets
    place = {"site": station.site, "tab": f"/sites/{station.site_id}/stations"}
    response = render(request, "stations/setup.html", 200, station=station, **place, **shown)
    response.headers["Cache-Control"] = "no-store"
    return response


@router.get("/stations")
def all_stations(request: Request, db: Db, user: FieldUser) -> Response:
    query = select(Site).join(River).options(contains_eager(Site.river))
    query = query.where(on_rivers(user, River.id, *FIELD_ROLES)).order_by(River.name, Site.name)
    return _list(request, db, list(db.scalars(query)), None, Refused())


@router.get("/sites/{site_id}/stations")
def site_stations(request: Request, db: Db, site: FieldSite) -> Response:
    return _list(request, db, [site], site, Refused())


@router.post("/sites/{site_id}/stations")
def add_station(
    request: Request,
    context: Ctx,
    db: Db,
    user: CurrentUser,
    site: Annotated[Site, allow(Site, "technician")],
    typed: Typed,
) -> Response:
    def add() -> Response:
        boxes = dict(typed)
        new, equipment = NewStation.check(name=boxes.pop("name", "")), Equipment.check(**boxes)
        station = create_station(db, user, site, new)
        starter = new_starter(db, user, station, equipment, context.settings, str(request.base_url))
        code = new_enrol_code(db, user, station)
        return _setup(request, context, station, code=code, **vars(starter))

    return attempt(db, "station", typed, add, lambda why: _list(request, db, [site], site, why))


@router.get("/stations/{station_id}")
def station_page(
    request: Request, db: Db, station: SeenStation, until: Annotated[Day | None, Query()] = None
) -> Response:
    return _station(request, db, station, Refused(), until)


@router.post("/stations/{station_id}/limits")
def change_limits(
    request: Request, db: Db, user: CurrentUser, station: OwnStation, typed: Typed
) -> Response:
    def change() -> Response:
        resumes = None
        if "paused_until" in typed:
            day = _Pause.check(paused_until=typed["paused_until"]).paused_until
            resumes = to_utc(datetime.combine(day, time()), station.site.zone)
        set_limits(db, user, station, Limits.check(**{**typed, "paused_until": resumes}))
        return redirect(f"/stations/{station.id}", "When to alert is saved.")

    return attempt(db, "limits", typed, change, lambda why: _station(request, db, station, why))


@router.post("/stations/{station_id}/config")
def make_config(
    request: Request, context: Ctx, db: Db, user: CurrentUser, station: OwnStation, typed: Typed
) -> Response:
    def make() -> Response:
        equipment = Equipment.check(**typed)
        starter = new_starter(db, user, station, equipment, context.settings, str(request.base_url))
        return _setup(request, context, station, **vars(starter))

    return attempt(db, "config", typed, make, lambda why: _station(request, db, station, why))


@router.post("/stations/{station_id}/code")
def make_code(
    request: Request, context: Ctx, db: Db, user: CurrentUser, station: OwnStation
) -> Response:
    return _setup(request, context, station, code=new_enrol_code(db, user, station))


@router.post("/stations/{station_id}/bundles")
def take_bundle(
    request: Request, context: Ctx, db: Db, user: CurrentUser, station: OwnStation, file: UploadFile
) -> Response:
    def take() -> Response:
        carried = upload_bundle(context, db, user, station, file)
        place = {"site": station.site, "tab": f"/sites/{station.site_id}/stations"}
        return render(
            request, "stations/carried.html", 200, station=station, carried=carried, **place
        )

    return attempt(db, "bundle", {}, take, lambda why: _station(request, db, station, why))


@router.post("/stations/{station_id}/retire")
def retire(db: Db, user: CurrentUser, station: OwnStation) -> Response:
    retire_station(db, user, station)
    return redirect(f"/sites/{station.site_id}/stations", f"{station.name} is retired.")
