"""Readings as a folder for each label, which `weirwatch model train` and other tools take."""

from collections.abc import Callable
from itertools import islice
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import csv_bytes
from weirwatch_server.core.context import Context
from weirwatch_server.learning.training_examples import OF_KIND, each_example
from weirwatch_server.store.models import Site

HEADER: Final = (
    *("file", "label", "video", "day", "camera", "length_cm", "depth_mm"),
    *("adipose", "facing", "review_chance", "simulated"),
)


def find_site(db: Session, name_or_number: str) -> Site:
    sites = list(db.scalars(select(Site).order_by(Site.id)))
    wanted = name_or_number.casefold()
    found = [site for site in sites if wanted in (str(site.id), site.name.casefold())]
    if len(found) != 1:
        known = ", ".join(f"{site.id} ({site.name})" for site in sites) or "there are none"
        raise InputError(
            f"--site {name_or_number} does not name one site. Give its number: {known}"
        )
    return found[0]


def export_readings(
    context: Context,
    db: Session,
    site: Site,
    write: Callable[[str, bytes], object],
    limit: int | None = None,
) -> int:
    """Calls `write` with each file's path and content. Returns the number of fish."""
    rows: list[list[object]] = []
    fish = 0
    for one in islice(each_example(context, db, site, OF_KIND["pictures"], pictures=True), limit):
        passage, example, fish = one.passage, one.example, fish + 1
        day, video = example.group, f"passage{passage.id}"
        camera = f"{passage.device.station.name}/{passage.device.name}"
        for number, crop in enumerate(example.sighting.crops, start=1):
            name = f"{example.species}/{day}_{video}_crop{number}.jpg"
            write(name, crop.path.read_bytes())
            facing, chance = "left" if crop.facing_left else "right", 1 / example.weight
            row = [name, example.species, video, day, camera, passage.length_cm, passage.depth_mm]
            rows.append([*row, example.adipose, facing, chance, site.river.simulated])
    if not fish:
        raise InputError(f"{site.name} has no read fish with pictures yet.")
    write("labels.csv", csv_bytes(HEADER, rows))
    return fish
