"""Takes in a bundle that was carried from a station, by the same door as its messages."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sqlalchemy import select

from weirwatch.bundle import Bundle, BundleReceipt
from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.accounts.stations import active_station
from weirwatch_server.core.context import Context
from weirwatch_server.ingest import files
from weirwatch_server.ingest.devices import lock_station, note_kinds
from weirwatch_server.ingest.messages import store_unchecked
from weirwatch_server.ingest.restore_gaps import open_gaps_if_restored
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip


@dataclass
class Carried:
    """What an import did. The receipt goes back to the station, and clears its outbox."""

    station: str
    receipt: BundleReceipt
    events: int = 0  # whether or not the server had them already
    set_aside: int = 0
    clips: int = 0
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        aside = f", of which {self.set_aside:,} were rejected" if self.set_aside else ""
        return f"{self.station}: {self.events:,} events{aside}, and {self.clips:,} clips."


def _take_clip(context: Context, bundle: Bundle, station_id: int, key: str) -> None:
    with context.session() as db:
        clip = db.scalar(select(Clip).filter_by(station_id=station_id, key=key))
        if clip is None:
            raise InputError("no event announces it")
        for file in [file for file in clip.files if file.arrived_at is None]:
            path = bundle.clip_file(key, file.name)
            if not path.is_file() or path.stat().st_size != file.size:
                raise InputError(f"{file.name} is missing or cut short")
            with path.open("rb") as content:
                files.receive(context, db, file, 0, content, file.size)
            db.commit()


def import_bundle(
    context: Context, bundle: Bundle, by: Actor, advance: Callable[[float], None] = lambda _: None
) -> Carried:
    """Its events are stored all together or not at all. A bad clip stops no other."""
    manifest = bundle.manifest
    events = set_aside = 0
    open_gaps_if_restored(context)
    with context.session() as db:
        station = active_station(db, manifest.station)
        if station is None:
            raise InputError(f"this server has no active station named {manifest.station}")
        lock_station(db, station.id)
        if manifest.health:
            note_kinds(db, station, manifest.health)
        for batch in bundle.batches():
            set_aside += len(store_unchecked(db, station, batch).refused)
            events += len(batch)
            advance(len(batch))
        audit(db, by, "station.bundle", station, events=events, written=manifest.created)
    whole, warnings = [], []
    for key in dict.fromkeys(manifest.clips):
        try:
            _take_clip(context, bundle, station.id, key)
            whole.append(key)
        except files.DiskFullError as error:
            warnings.append(f"{error} Import the bundle again when there is room.")
            break
        except (InputError, OSError) as error:
            warnings.append(f"the clip {key} stays at the station: {error}")
        advance(1)
    receipt = BundleReceipt(manifest_sha256=bundle.sha256, server_time=now(), clips=whole)
    return Carried(station.name, receipt, events, set_aside, len(whole), warnings)
