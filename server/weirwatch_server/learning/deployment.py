"""Which model each station runs, by its own last heartbeat, beside the one that it should."""

from dataclasses import dataclass
from datetime import datetime
from typing import Final, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.classifier.examples import WITHOUT_PICTURES
from weirwatch.classifier.rules import Rules
from weirwatch_server.learning.registry import active_model
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.learning import SiteModel

State = Literal["current", "behind", "no_network", "own", "server", "unknown"]

EXPLANATIONS: Final[dict[State, str]] = {
    "current": "As it should.",
    "behind": "It has not switched. It does within minutes of being online, unless it cannot load "
    "the model: then its page says why.",
    "no_network": "It lacks the network's weights, so it goes by size and date alone.",
    "own": "A model that is set on the station itself.",
    "server": "It has no camera. The server classifies its fish.",
    "unknown": "It has not said yet.",
}


@dataclass(frozen=True)
class StationModel:
    station_id: int
    station: str
    running: str | None  # as the station said
    reported_at: datetime | None
    wanted: str | None  # None while the site has no model for pictures
    state: State
    fish_running: str | None  # its model of fish or not. None is the stock network
    fish_wanted: str | None


def _state(station: Station, running: str | None, wanted: str | None, ours: set[str]) -> State:
    kinds = {source["kind"] for source in (station.health or {}).get("sources", ())}
    if kinds and "video" not in kinds:
        return "server"
    if running is None:
        return "unknown"
    if running == (wanted or Rules().name):
        return "current"
    if (whole := running.removesuffix(WITHOUT_PICTURES)) == wanted:
        return "no_network"
    return "behind" if wanted or whole in ours else "own"


def station_models(db: Session, site_id: int) -> list[StationModel]:
    """A row for each station of the site that is in service."""
    active = active_model(db, site_id, "pictures"), active_model(db, site_id, "fish")
    wanted, fish_wanted = (model.name if model else None for model in active)
    ours = set(db.scalars(select(SiteModel.name).filter_by(site_id=site_id)))
    query = select(Station).filter_by(site_id=site_id, uploads=False, retired_at=None)
    rows = []
    for station in db.scalars(query.order_by(Station.name)):
        running, fish = ((station.health or {}).get(key) for key in ("model", "fish_model"))
        state = _state(station, running, wanted, ours)
        state = "behind" if state == "current" and fish != fish_wanted else state
        species = running, station.health_at, wanted, state
        rows.append(StationModel(station.id, station.name, *species, fish, fish_wanted))
    return rows
