"""A stored season's report, whether or not its server is running."""

from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.core.context import open_context
from weirwatch_server.estimate.wording import some
from weirwatch_server.exports.downloads import final_edition, latest_edition, season_report
from weirwatch_server.report.document import Written
from weirwatch_server.seasons.estimates.cache import refresh
from weirwatch_server.seasons.estimates.versions import versions_of
from weirwatch_server.store.models import Season


def _find(db: Session, wanted: str | None) -> Season:
    seasons = db.scalars(select(Season).order_by(Season.id)).all()
    named = [season for season in seasons if season.name.casefold() == (wanted or "").casefold()]
    found = named or [season for season in seasons if str(season.id) == wanted]
    if len(found) == 1:
        return found[0]
    choices = some((f"{s.id} ({s.site.name}, {s.name})" for s in found or seasons), 30)
    raise InputError(f"give a folder of tables, or one --season of these: {choices or 'none'}")


def stored_report(data: Path, wanted: str | None, number: int | None) -> Written:
    with open_context(data) as context:
        with context.session() as db:
            season_id = _find(db, wanted).id
        if number is None:
            refresh(context, season_id)
        with context.session() as db:
            season = db.get_one(Season, season_id)
            versions = {version.number: version for version in versions_of(db, season)}
            if number is not None and number not in versions:
                raise InputError(f"{season.name} has no version {number}")
            edition = final_edition(versions[number]) if number else latest_edition(db, season)
            own = edition.published.own if edition.outcome else None
            result = own.result if own else None
            return Written(season_report(db, edition), edition.status, result)
