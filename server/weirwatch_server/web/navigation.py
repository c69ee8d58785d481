"""The menus: every link, in the order shown, and who sees it."""

from dataclasses import dataclass
from typing import Final, Literal

from weirwatch_server.operations.oversight import AUDIT_ROLES, SET_ASIDE_ROLES
from weirwatch_server.stations.health.status import FIELD_ROLES
from weirwatch_server.store.models import River, Role, Season, Site, User

Menu = Literal["top", "account", "river", "site", "season"]


@dataclass(frozen=True)
class Link:
    menu: Menu
    label: str
    path: str  # {id} stands for the river, site or season
    roles: tuple[Role, ...] = ()  # shown to these; with none, to anyone who is logged in
    superuser: bool = False


LINKS: Final = [
    Link("top", "Rivers", "/"),
    Link("top", "Review", "/review", ("reader",)),
    Link("top", "Stations", "/stations", FIELD_ROLES),
    Link("account", "Your account", "/account"),
    Link("account", "Users", "/users", superuser=True),
    Link("account", "Updates for stations", "/updates", superuser=True),
    Link("account", "Audit trail", "/audit", AUDIT_ROLES),
    Link("account", "Rejected messages", "/set-aside", SET_ASIDE_ROLES),
    Link("account", "API", "/api-reference"),
    Link("river", "Sites", "/rivers/{id}"),
    Link("river", "Over the years", "/rivers/{id}/years"),
    Link("river", "Surveys and analyses", "/rivers/{id}/analyses"),
    Link("river", "Carcass entry", "/rivers/{id}/carcass-surveys", FIELD_ROLES),
    Link("river", "Reconciliation", "/rivers/{id}/reconciliation"),
    Link("river", "Alerts", "/rivers/{id}/alerts", FIELD_ROLES),
    Link("river", "People", "/rivers/{id}/people", ("admin",)),
    Link("site", "Seasons", "/sites/{id}"),
    Link("site", "Over the years", "/sites/{id}/years"),
    Link("site", "Stations", "/sites/{id}/stations", FIELD_ROLES),
    Link("site", "Visits", "/sites/{id}/visits", FIELD_ROLES),
    Link("site", "Review", "/sites/{id}/review", ("reader", "biologist")),
    Link("site", "Classifier", "/sites/{id}/classifier"),
    Link("season", "Estimate", "/seasons/{id}"),
    Link("season", "Goal and updates", "/seasons/{id}/goal"),
    Link("season", "Evidence", "/seasons/{id}/evidence", ("biologist", "technician")),
    Link("season", "Uploads", "/seasons/{id}/uploads", ("biologist",)),
    Link("season", "Changes", "/seasons/{id}/changes", ("biologist", "technician")),
    Link("season", "Final versions", "/seasons/{id}/versions"),
    Link("season", "Settings", "/seasons/{id}/settings", ("biologist",)),
]


@dataclass(frozen=True)
class Entry:
    label: str
    href: str
    current: bool


def _shown_to(user: User, link: Link, place: River | Site | Season | None) -> bool:
    if link.superuser:
        return user.superuser
    if place is None:
        return not link.roles or user.may_somewhere(*link.roles)
    place = place.site if isinstance(place, Season) else place
    return user.may(place.river_id if isinstance(place, Site) else place.id, *link.roles)


def menu(
    name: Menu, user: User, path: str = "", place: River | Site | Season | None = None
) -> list[Entry]:
    """The links that the user may follow. The current one is the longest that `path` is under."""
    shown = [
        (link.label, link.path.format(id=place.id) if place else link.path)
        for link in LINKS
        if link.menu == name and _shown_to(user, link, place)
    ]
    above = [href for _, href in shown if path == href or path.startswith(f"{href}/")]
    current = max(above, key=len, default=None)
    return [Entry(label, href, href == current) for label, href in shown]
