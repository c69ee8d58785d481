"""The page that opens one line of a ledger."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final

import pandas as pd
from fastapi import APIRouter, Request, Response
from markupsafe import Markup
from sqlalchemy.orm import Session

from weirwatch_server.api.estimates import OwnSeason, OwnVersion
from weirwatch_server.api.ledger import Choice, Chosen, line_page
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX
from weirwatch_server.estimate.counter.result import LABELS
from weirwatch_server.http_common.render import render
from weirwatch_server.http_common.session import Db
from weirwatch_server.report import Grid
from weirwatch_server.report.formats import day, number, words
from weirwatch_server.report.sections import Block
from weirwatch_server.seasons.estimates.cache import cached_estimate
from weirwatch_server.seasons.ledger import LINES
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import FinalVersion

router = APIRouter()
MOST_EVIDENCE: Final = 400
_TITLES: Final = {
    "daily": "Daily counts",
    "periods": "Sampled periods",
    "fallback": "Tagged ascents, and repeats with no recorded descent",
    "trials": "Detection trials",
    "outages": "Outages",
    "bypass": "Bypass watches",
    "breaches": "Breaches",
    "days": "Days that were not counted in full",
}
_HEADINGS: Final = {
    "raw": "Raw count",
    "method": "How obtained",
    "operating_fraction": "Share of the day counted",
    "flow_cfs": "Flow (cfs)",
    "turbidity_ntu": "Turbidity (NTU)",
    "temperature_c": "Temperature (°C)",
}


def _cell(name: str, value: Any) -> str:
    if pd.isna(value):
        return ""
    if name in ("date", "start", "end"):
        return day(value) if name == "date" else f"{day(value)}, {value:%H:%M}"
    if not isinstance(value, float):
        return str(value)
    return number(value, 0 if value.is_integer() or name in ("estimate", "low", "high") else 2)


def _grid(name: str, frame: pd.DataFrame) -> Grid:
    telling = [n for n in frame if not (frame[n].isna() | frame[n].isin(("", "unknown"))).all()]
    numeric = [n for n in telling if frame[n].dtype.kind == "f"]
    names = [str(n) for n in (*(n for n in telling if n not in numeric), *numeric)]
    rows = [list(map(_cell, names, row)) for row in frame[names][:MOST_EVIDENCE].to_numpy(object)]
    cut = f": the first {MOST_EVIDENCE} of {len(frame):,}" * (len(frame) > MOST_EVIDENCE)
    header = [_HEADINGS.get(n) or words(n.removeprefix(OWN_PREFIX)) for n in names]
    return Grid(header, rows, _TITLES[name] + cut, text_columns=len(names) - len(numeric))


def linked(blocks: Sequence[Block], path: str) -> list[Block]:
    """The ledger's section, with each line of its table as a link under the estimate's `path`."""
    link = Markup('<a href="{}/ledger/{}">{}</a>')
    links: dict[object, str] = {LABELS[n]: link.format(path, n, LABELS[n]) for n in LINES}
    return [
        replace(block, rows=[(links.get(name, name), *rest) for name, *rest in block.rows])
        if isinstance(block, Grid)
        else block
        for block in blocks
    ]


def _page(
    request: Request,
    db: Session,
    season: Season,
    version: FinalVersion | None,
    line: str,
    choice: Choice,
) -> Response:
    page = line_page(db, season, version, line, choice)
    return render(
        request,
        "seasons/ledger.html",
        season=season,
        tab=f"/seasons/{season.id}",
        final=version,
        stale=not version and cached_estimate(db, season).state == "stale",
        page=page,
        choice=choice,
        lines=LINES,
        labels=LABELS,
        grids=[_grid(*table) for table in page.opened.evidence.items()],
    )


@router.get("/seasons/{season_id}/ledger/{line}")
def ledger_page(request: Request, db: Db, season: OwnSeason, line: str, choice: Chosen) -> Response:
    return _page(request, db, season, None, line, choice)


@router.get("/versions/{final_version_id}/ledger/{line}")
def version_ledger_page(
    request: Request, db: Db, version: OwnVersion, line: str, choice: Chosen
) -> Response:
    return _page(request, db, version.season, version, line, choice)
