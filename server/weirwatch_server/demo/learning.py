"""Teaches the live site a model from drawn salmon, while the day-one rules judge its first fish."""

import logging
import threading
from contextlib import suppress
from pathlib import Path
from typing import Final

from sqlalchemy.orm import joinedload

from weirwatch.errors import WeirwatchError
from weirwatch_server.context import Context
from weirwatch_server.demo import Demo
from weirwatch_server.store.models import Site

log = logging.getLogger(__name__)

ORDER: Final = 90
FISH: Final = 150


def teach_from_pictures(context: Context, site_id: int, folder: Path) -> str:
    from weirwatch.classifier.folders import look_at, read_folder
    from weirwatch_server.learning.teaching import challenge

    with context.session() as db:
        site = db.get_one(Site, site_id, options=[joinedload(Site.river)])
    return challenge(context, site, "pictures", look_at(read_folder(folder)).examples, None)


def _teach(demo: Demo, folder: Path) -> None:
    # The child's only line says that it has finished.
    with suppress(WeirwatchError, KeyError):  # it failed, which the runner reports, or was stopped
        demo.children.first_line("pictures")
        log.info("%s", teach_from_pictures(demo.context, demo.live_site_id, folder))


def start(demo: Demo) -> None:
    folder = demo.folder / "drawn-salmon"
    draw = ("edge", "simulate", "pictures", folder, "--fish", FISH, "--crops", 2)
    demo.children.start("pictures", *draw)
    threading.Thread(target=_teach, args=[demo, folder], name="teach", daemon=True).start()
