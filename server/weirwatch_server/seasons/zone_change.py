"""What a change of a site's time zone would move, to be shown before it is made."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import pandas as pd
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch_server.seasons.frames import fetch
from weirwatch_server.store.models import Passage, Site
from weirwatch_server.store.models.seasons import Upload


@dataclass(frozen=True)
class SeasonMoved:
    name: str
    passages_in: int
    passages_out: int


@dataclass(frozen=True)
class ZoneChange:
    """Stations' passages keep their instant, so their local times move. Uploads keep theirs."""

    timezone: str
    passages: int  # whose local time would change
    hours: list[float]  # by which they would move
    to_another_day: int
    seasons: list[SeasonMoved]  # that would gain or lose passages
    uploads: int

    @property
    def moves_anything(self) -> bool:
        return bool(self.passages or self.uploads)


def preview_zone_change(db: Session, site: Site, timezone: str) -> ZoneChange:
    query = select(Passage.time).where(Passage.site_id == site.id)
    instants = pd.DatetimeIndex(fetch(db, query, ZoneInfo("UTC"))["time"]).tz_localize("UTC")
    before, after = (instants.tz_convert(z).tz_localize(None) for z in (site.timezone, timezone))
    hours = (after - before) / pd.Timedelta(hours=1)
    seasons = []
    for season in site.seasons:
        first, last = pd.Timestamp(season.start), pd.Timestamp(season.end)
        was, will = ((t.normalize() >= first) & (t.normalize() <= last) for t in (before, after))
        if (was != will).any():
            seasons.append(SeasonMoved(season.name, int(sum(will & ~was)), int(sum(was & ~will))))
    uploads = select(func.count()).where(Upload.site_id == site.id, Upload.state == "imported")
    return ZoneChange(
        timezone,
        passages=int((hours != 0).sum()),
        hours=sorted(set(hours[hours != 0].tolist())),
        to_another_day=int((before.normalize() != after.normalize()).sum()),
        seasons=seasons,
        uploads=(db.scalar(uploads) or 0) if timezone != site.timezone else 0,
    )
