"""The fish and clips behind each line of a ledger. Not for readers, since it shows answers."""

from dataclasses import dataclass
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, HTTPException, Query
from sqlalchemy.orm import Session

from weirwatch.json_values import plain
from weirwatch_server.api.estimates import OwnSeason, OwnVersion
from weirwatch_server.core.fields import BLANK_IS_NONE, Day
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.exports.downloads import latest_edition
from weirwatch_server.http_common.session import Db
from weirwatch_server.seasons import ledger
from weirwatch_server.seasons.estimates.versions import frozen_outcome, frozen_tables
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import FinalVersion

router = APIRouter()
MOST_ROWS: Final = 1_000


@dataclass(frozen=True)
class Choice:
    """Which of a line's rows to list."""

    part: Annotated[str, Query(max_length=50)] = ""
    day: Annotated[Day | None, BLANK_IS_NONE, Query()] = None
    after: Annotated[int, Query(ge=0, le=10**9, description="How many rows to pass over.")] = 0
    limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = ledger.PAGE


Chosen = Annotated[Choice, Depends()]


@dataclass(frozen=True)
class LinePage:
    """An opened line, with one page of the `count` rows that were chosen."""

    outcome: Outcome
    opened: ledger.OpenedLine
    items: list[ledger.FishRow]
    count: int
    next: int | None


def line_page(
    db: Session, season: Season, version: FinalVersion | None, line: str, choice: Choice
) -> LinePage:
    """Of a version's frozen inputs, or else of the season's as they stand."""
    if line not in ledger.LINES:
        raise HTTPException(404, f"The ledger's lines are {', '.join(ledger.LINES)}.")
    outcome = frozen_outcome(version) if version else latest_edition(db, season).required()
    tables = frozen_tables(version) if version else season_tables(db, season)
    opened = ledger.open_line(tables, outcome, line)
    rows, end = ledger.chosen_rows(opened, choice.part, choice.day), choice.after + choice.limit
    items = ledger.fish_rows(db, season.site, tables, rows[choice.after : end])
    return LinePage(outcome, opened, items, len(rows), end if end < len(rows) else None)


def _shown(page: LinePage) -> dict[str, Any]:
    opened = page.opened
    evidence = {
        name: frame.astype(object).where(frame.notna(), None).to_dict("records")
        for name, frame in opened.evidence.items()
    }
    shown = {"line": opened.line, "fish": opened.fish, "parts": opened.parts, "count": page.count}
    found: dict[str, Any] = plain(
        shown | {"items": page.items, "next": page.next, "evidence": evidence}
    )
    return found


@router.get("/seasons/{season_id}/ledger/{line}")
def get_ledger_line(db: Db, season: OwnSeason, line: str, choice: Chosen) -> dict[str, Any]:
    """`line` is a key of the estimate's `ledger`. Times are on the site's clock."""
    return _shown(line_page(db, season, None, line, choice))


@router.get("/versions/{final_version_id}/ledger/{line}")
def get_version_ledger_line(
    db: Db, version: OwnVersion, line: str, choice: Chosen
) -> dict[str, Any]:
    """The same, as the version froze it."""
    return _shown(line_page(db, version.season, version, line, choice))
