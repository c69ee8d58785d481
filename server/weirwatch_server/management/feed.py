"""A season's updates as an Atom feed (RFC 4287)."""

from html import escape
from typing import Final
from uuid import NAMESPACE_URL, UUID, uuid5

from sqlalchemy.orm import Session

from weirwatch_server.management.settings import management_of
from weirwatch_server.management.updates import updates_of
from weirwatch_server.report.xml import Element, node, xml_bytes
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.reporting import RunUpdate

MEDIA_TYPE: Final = "application/atom+xml"
MOST_ENTRIES: Final = 60


def _entry(update: RunUpdate, page: str) -> Element:
    parts = (escape(part).replace("\n", "<br>") for part in update.text.split("\n\n"))
    return node(
        "entry",
        node("id", UUID(update.key).urn),
        node("title", update.subject),
        node("updated", update.created_at.isoformat(timespec="seconds")),
        node("link", href=page),
        node("content", "".join(f"<p>{part}</p>" for part in parts), type="html"),
    )


def atom_feed(db: Session, season: Season, page: str, address: str) -> bytes:
    """The newest updates. `page` is the URL of the run's page, and `address` the feed's own."""
    newest = updates_of(season).order_by(RunUpdate.id.desc()).limit(MOST_ENTRIES)
    updates, site = db.scalars(newest).all(), season.site
    changed = updates[0].created_at if updates else season.span[0]
    title = f"{site.river.name}, {site.name}: {season.name}{' (simulated)' * season.simulated}"
    feed = node(
        "feed",
        node("id", uuid5(NAMESPACE_URL, management_of(db, season).public_key or address).urn),
        node("title", title),
        node("updated", changed.isoformat(timespec="seconds")),
        node("author", node("name", site.name)),
        node("link", href=page),
        node("link", href=address, rel="self"),
        *(_entry(update, page) for update in updates),
        xmlns="http://www.w3.org/2005/Atom",
    )
    return xml_bytes(feed)
