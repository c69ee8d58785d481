"""Two rivers, each with a site, a station and a season, and a user of each role."""

from dataclasses import dataclass
from datetime import date
from functools import cache

from argon2 import PasswordHasher

from weirwatch_server.accounts.hashing import hash_broker_password
from weirwatch_server.store.models import Grant, River, Season, Site, Station, User

PASSWORD = "a password for tests"
STATION_PASSWORD = "a-station-password"
ROLE_OF = {
    "reader": "reader",
    "reader2": "reader",
    "senior": "senior",
    "technician": "technician",
    "biologist": "biologist",
    "admin": "admin",
}


@dataclass(frozen=True)
class World:
    river_id: int = 1
    site_id: int = 1
    station_id: int = 1
    season_id: int = 1
    other_river_id: int = 2
    other_station_id: int = 2
    station: str = "weir"
    other_station: str = "other-weir"
    station_password: str = STATION_PASSWORD


@cache
def _cheap_hash():
    return PasswordHasher(time_cost=1, memory_cost=64, parallelism=1).hash(PASSWORD)


def populate(context):
    world = World()
    with context.session() as db:
        for river, site, station in (
            ("Alder River", "Alder Weir", world.station),
            ("Birch Creek", "Birch Ladder", world.other_station),
        ):
            place = Site(river=River(name=river), name=site, timezone="America/Los_Angeles")
            secret = hash_broker_password(STATION_PASSWORD)
            place.stations.append(Station(name=station, password_hash=secret))
            place.seasons.append(
                Season(name="Fall 2024", start=date(2024, 9, 1), end=date(2024, 12, 31))
            )
            db.add(place)
            db.flush()
        grants = {name: Grant(river_id=world.river_id, role=role) for name, role in ROLE_OF.items()}
        grants["outsider"] = Grant(river_id=world.other_river_id, role="admin")
        for name, grant in grants.items():
            db.add(User(name=name, password_hash=_cheap_hash(), grants=[grant]))
        db.add(User(name="root", password_hash=_cheap_hash(), superuser=True))
    return world
