"""Sets up the demo's river, runs its parts, and keeps server and agent going."""

import secrets
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Final
from zoneinfo import ZoneInfo

import tomli_w
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server import places
from weirwatch_server.accounts import stations, users
from weirwatch_server.core.context import Context, open_context
from weirwatch_server.core.fields import (
    NewGrant,
    NewStation,
    NewUser,
    RiverFields,
    SeasonFields,
    SiteFields,
)
from weirwatch_server.demo import (
    camera,
    carcasses,
    learning,
    lifecycle,
    season,
    sonar,
    trap,
    vaki,
    visits,
)
from weirwatch_server.demo.children import Children
from weirwatch_server.demo.state import BY, ZONE, Demo
from weirwatch_server.runtime.server import listen, run_server
from weirwatch_server.store.models import River, Season, Site

STATION: Final = "demo-weir"
# These start simulators, and name them as the agent's sources. Those that wait come last.
SIMULATORS: Final = (sonar.start, camera.start, learning.start, vaki.start)
# These then fill the database, before the server starts.
LOADERS: Final = (season.load, carcasses.load, lifecycle.load, trap.load, visits.load)


def _free_port(wanted: int) -> int:
    """The wanted port or, if that is busy, 0, for which the system chooses one."""
    with suppress(InputError), listen("127.0.0.1", wanted, "--port"):
        return wanted
    return 0


def _add_people(db: Session, river: River) -> str:
    password = secrets.token_hex(6)
    users.create_user(db, BY, NewUser(name="demo", password=password, superuser=True))
    users.create_user(db, BY, NewUser(name="reader", password=password))
    users.grant_role(db, BY, river, NewGrant(user="reader", role="reader"))
    return password


def _add_places(context: Context, folder: Path, children: Children) -> tuple[Demo, str]:
    """Returns the demo, and its station's password."""
    today = datetime.now(ZoneInfo(ZONE)).date()
    with context.session() as db:
        river = places.save_river(db, BY, River(), RiverFields(name="Demo River", simulated=True))
        site, live = (
            places.save_site(db, BY, Site(river_id=river.id), SiteFields(name=name, timezone=ZONE))
            for name in ("Main Weir", "Live Weir")
        )
        dates = SeasonFields(name="Now", start=today, end=today + timedelta(days=30))
        now = places.save_season(db, BY, Season(site_id=live.id), dates)
        station = stations.create_station(db, BY, live, NewStation(name=STATION))
        demo = Demo(context, folder, children, river.id, site.id, live.id, now.id, station.id)
        demo.facts |= {"simulated": True, "user": "demo", "password": _add_people(db, river)}
        return demo, stations.new_station_password(db, BY, station)


def _start_agent(demo: Demo, password: str) -> None:
    settings = demo.context.settings
    server = {
        "broker": stations.broker_address(settings, settings.host),
        "url": stations.server_address(settings),
        "password": password,
        # Far more often than in the field, so that there is something to watch.
        "health_s": 5,
        "settings_s": 10,
        "snapshot_s": 15,
    }
    config = {"station": STATION, "zone": ZONE, "data": "station", "server": server}
    path = demo.folder / "station.toml"
    path.write_text(tomli_w.dumps({**config, "sources": demo.sources}), encoding="utf-8")
    demo.children.start("agent", "edge", "run", "--config", path)


def _report_failures(children: Children, stop: threading.Event) -> None:
    while not stop.wait(1):
        for failure in children.failures():
            print(f"warning: {failure}", file=sys.stderr)


def run_demo(folder: Path, port: int, mqtt_port: int, ready: Callable[[Demo], None]) -> None:
    """Runs in an empty folder until it is stopped, and then stops all that it started."""
    children, stop = Children(folder), threading.Event()
    try:
        with open_context(folder / "server", create=True) as context:
            demo, password = _add_places(context, folder, children)
            for part in (*SIMULATORS, *LOADERS):
                part(demo)
            ports = {"port": _free_port(port), "mqtt_port": _free_port(mqtt_port)}
            context.settings = context.settings.model_copy(update=ports)

            def serving() -> None:
                _start_agent(demo, password)
                demo.facts["url"] = stations.server_address(context.settings)
                demo.facts["broker"] = stations.broker_address(context.settings, "127.0.0.1")
                threading.Thread(
                    target=_report_failures, args=(children, stop), daemon=True
                ).start()
                ready(demo)

            run_server(context, serving)
    finally:
        stop.set()
        children.stop()
