"""Trains the live site's model on drawn salmon, while the day-one rules name its first fish."""

import threading
from pathlib import Path
from typing import Final

from sqlalchemy.orm import joinedload

from weirwatch.errors import WeirwatchError
from weirwatch_server.demo.state import Demo
from weirwatch_server.learning.registry import training_of
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Site

FISH: Final = 100


def _train(demo: Demo, folder: Path) -> None:
    from weirwatch.classifier.folders import read_folder, read_pictures
    from weirwatch_server.learning.training import challenge

    try:
        demo.children.first_line("pictures")  # its only line shares that it has finished
    except (WeirwatchError, KeyError):  # it failed, which the runner reports
        return
    drawn = read_pictures(read_folder(folder))
    with demo.context.session() as db:
        site = db.get_one(Site, demo.live_site_id, options=[joinedload(Site.river)])
    note = challenge(demo.context, site, "pictures", drawn.examples, None)
    with demo.context.session() as db:
        training = training_of(db, site.id)
        training.finished_at, training.notes = (
            now(),
            [f"From drawn salmon: {note}", *drawn.warnings],
        )


def _train_until_stopped(demo: Demo, folder: Path) -> None:
    try:
        _train(demo, folder)
    except Exception:
        if not demo.children.stopped:  # or else its folder was taken from under it
            raise


def start(demo: Demo) -> None:
    folder = demo.folder / "drawn-salmon"
    draw = ("edge", "simulate", "pictures", folder, "--fish", FISH, "--crops", 2)
    demo.children.start("pictures", *draw)
    threading.Thread(
        target=_train_until_stopped, args=[demo, folder], name="train", daemon=True
    ).start()
