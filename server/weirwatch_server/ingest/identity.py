"""Notices a copied or rolled-back data folder, and two computers on one station's name."""

from datetime import datetime
from typing import Final

from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch_server.ingest.notices import tell
from weirwatch_server.store.models import Station

KEPT_RUNS: Final = 10
LATE_S: Final = 60.0  # a run's last messages may arrive this long after the next run's first
COPIED: Final = (
    "This station's data folder is not the one that last reported: it is a copy, or an older "
    "card. Its fish are kept. Fish that the other one had not yet sent are still on it."
)
NEW_FOLDER: Final = (
    "This station reports from a new data folder. Fish that the old one had not yet sent are "
    "still on it."
)
TWO_COMPUTERS: Final = (
    "Two computers report under this station's name. The fish of both are kept, so a fish that "
    "both see may count twice."
)


def follow_sender(
    db: Session, station: Station, sender: wire.Sender, at: datetime, *, restored: bool
) -> str:
    """Returns a warning for the station's log, or nothing. The caller holds the station's lock.

    A restored server has forgotten the latest runs, so it cannot judge a new one.
    """
    runs, warning = [dict(run) for run in station.runs or []], ""
    known = next((run for run in runs if run["run"] == sender.run), None)
    if known is None:
        follows = not runs or restored or sender.earlier is None
        follows = (
            follows or dict(sender.earlier or []).get(runs[-1]["run"], -1) >= runs[-1]["number"]
        )
        if not follows:
            warning = COPIED if sender.earlier else NEW_FOLDER
            station.copied_at = at if sender.earlier else station.copied_at
        known = {"run": sender.run, "number": 0, "since": at.timestamp(), "follows": follows}
        runs.append(known)
    elif known is not runs[-1]:
        if runs[-1]["follows"] and at.timestamp() - runs[-1]["since"] < LATE_S:
            return ""
        warning, station.two_computers_at = TWO_COMPUTERS, at
        runs = [*(run for run in runs if run is not known), known]
        known["follows"] = False
    known["number"] = max(known["number"], sender.number)
    station.runs = runs[-KEPT_RUNS:]
    if warning:
        tell(db, station, warning)
    return warning
