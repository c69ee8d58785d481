"""The name by which each of a site's devices goes in the counter tables."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Final

import pandas as pd
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch_server.accounts.stations import upload_station
from weirwatch_server.ingest.devices import device_ids, lock_station
from weirwatch_server.store.models import Coverage, Device, Station

# While a weir computer is being replaced, the old and the new may both report for a time.
_HANDOVER: Final = timedelta(days=1)
_Extent = tuple[datetime, datetime] | None


def _side_by_side(one: Device, other: Device, extents: dict[int, _Extent]) -> bool:
    if one.ladder and other.ladder and one.ladder != other.ladder:
        return True
    mine, theirs = extents.get(one.id), extents.get(other.id)
    if mine is None or theirs is None:
        return not any(d.station.uploads or d.station.retired_at for d in (one, other))
    shared = min(mine[1], theirs[1]) - max(mine[0], theirs[0])
    return shared > min(_HANDOVER, (mine[1] - mine[0]) / 2, (theirs[1] - theirs[0]) / 2)


def device_labels(db: Session, site_id: int) -> dict[Device, str]:
    """A device's own name, or `station.name` where two of one name work side by side.

    Devices of one name that follow each other are one device whose computer was replaced, and
    must not be added up as two ladders that were each dark for part of the season.
    """
    query = select(Device).join(Station).where(Device.site_id == site_id)
    devices = db.scalars(query.order_by(Station.uploads, Device.id)).all()
    extents: dict[int, _Extent] = {}
    if len({device.name for device in devices}) < len(devices):
        ends = select(Coverage.device_id, func.min(Coverage.start), func.max(Coverage.end))
        rows = db.execute(ends.where(Coverage.site_id == site_id).group_by(Coverage.device_id))
        extents = {device_id: (start, end) for device_id, start, end in rows}
    namesakes: dict[str, list[Device]] = defaultdict(list)
    labels = {}
    for device in devices:
        if any(_side_by_side(device, other, extents) for other in namesakes[device.name]):
            labels[device] = f"{device.station.name}.{device.name}"
        else:
            labels[device] = device.name
            namesakes[device.name].append(device)
    return labels


def device_table(labels: dict[Device, str]) -> pd.DataFrame:
    rows: dict[str, dict[str, str]] = {}
    for device, label in labels.items():
        row = rows.setdefault(label, {"device": label, "ladder": "", "kind": ""})
        row["ladder"] = row["ladder"] or device.ladder or ""
        row["kind"] = row["kind"] or device.kind or ""
    return pd.DataFrame(list(rows.values()), columns=["device", "ladder", "kind"], dtype=object)


def devices_named(db: Session, site_id: int, names: Iterable[str]) -> dict[str, Device]:
    """The site's devices by label. A name that no station has gets a device for uploads."""
    known = {label: device for device, label in reversed(device_labels(db, site_id).items())}
    if new := set(names) - known.keys() - {""}:
        station = upload_station(db, site_id)
        lock_station(db, station.id)
        numbers = device_ids(db, station, new)
        known |= {name: db.get_one(Device, numbers[name]) for name in new}
    return known
