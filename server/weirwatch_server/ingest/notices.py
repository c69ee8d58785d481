"""What the server itself has to tell a station's technician."""

from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch_server.store.base import now
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Notice, Station
from weirwatch_server.store.models.events import SERVER_MARK


def tell(db: Session, station: Station, text: str) -> None:
    """Among the station's notices, and once a day however often it happens."""
    at = now()
    key = f"server{SERVER_MARK}{wire.derive_id(at.date(), text)}"
    row = {"site_id": station.site_id, "station_id": station.id, "device": "server", "key": key}
    db.execute(upsert(db, Notice).values(**row, time=at, text=text).on_conflict_do_nothing())
