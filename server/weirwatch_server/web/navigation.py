"""The menus. A module of this package adds to them with, for example:

LINKS = [Link("site", "Review", "/sites/{id}/review", roles=("reader",))]
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from weirwatch_server.discovery import modules_in
from weirwatch_server.report.formats import FILTERS
from weirwatch_server.report.plotly_figure import plotly_figure
from weirwatch_server.store.models import River, Role, Season, Site, User

Menu = Literal["top", "account", "river", "site", "season"]


@dataclass(frozen=True)
class Link:
    menu: Menu
    label: str
    path: str  # {id} stands for the river, site or season
    roles: tuple[Role, ...] = ()  # shown to these; with none, to anyone who is logged in
    order: int = 50
    superuser: bool = False


@dataclass(frozen=True)
class Entry:
    label: str
    href: str
    current: bool


@cache
def _links() -> list[Link]:
    modules = modules_in("weirwatch_server.web")
    found = [link for module in modules for link in getattr(module, "LINKS", ())]
    return sorted(found, key=lambda link: link.order)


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
        for link in _links()
        if link.menu == name and _shown_to(user, link, place)
    ]
    above = [href for _, href in shown if path == href or path.startswith(f"{href}/")]
    current = max(above, key=len, default=None)
    return [Entry(label, href, href == current) for label, href in shown]


TEMPLATE_GLOBALS = {"menu": menu}
TEMPLATE_FILTERS = {**FILTERS, "plotly_figure": plotly_figure}
