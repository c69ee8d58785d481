"""The templates of the pages, with every name and filter that they may use."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Final

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from weirwatch import __version__
from weirwatch_server.core.fields import MIN_PASSWORD
from weirwatch_server.http_common.access import ROLE_TITLES
from weirwatch_server.report.formats import FILTERS
from weirwatch_server.report.plotly_figure import plotly_figure
from weirwatch_server.review.reasons import describe
from weirwatch_server.stations.config_template import Equipment
from weirwatch_server.stations.health.health_checks import clock_offset
from weirwatch_server.stations.health.timeline import STRIP_CELLS
from weirwatch_server.web.changes import latest_change
from weirwatch_server.web.navigation import menu

WEB: Final = Path(__file__).parent


@cache
def static_url(name: str) -> str:
    """The address changes with the content, so that browsers may keep the file."""
    path = WEB / "static" / name
    stamp = hashlib.sha256(path.read_bytes()).hexdigest()[:10] if path.exists() else __version__
    return f"/static/{name}?v={stamp}"


@cache
def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(WEB / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        equipment=Equipment.model_fields,
        latest_change=latest_change,
        menu=menu,
        min_password=MIN_PASSWORD,
        role_titles=ROLE_TITLES,
        static=static_url,
        strip_cells=STRIP_CELLS,
        version=__version__,
    )
    environment.filters.update(
        FILTERS,
        clock_offset=clock_offset,
        plotly_figure=plotly_figure,
        review_reason=describe,
    )
    return environment
