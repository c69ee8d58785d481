import re
from datetime import timedelta

import pytest

from tests.server.events import START, coverage, minute, passage
from weirwatch import wire
from weirwatch_server.seasons.frames import Window
from weirwatch_server.seasons.tables.reported import reported_frames
from weirwatch_server.store.models import Device, Site

DAY = 1440


@pytest.mark.slow
@pytest.mark.parametrize(
    "exported, days", [([0, 1, 2, 3], 3), ([0, 1], 1), ([0, 2, 3], 1), ([], 0)]
)
@pytest.mark.parametrize("device", ["vaki", "vaki-north"])
def test_a_pc_log_watches_only_where_its_fish_have_rows(
    context, client, ingest, exported, days, device
):
    fish = [(day, day * DAY + n) for day in range(4) for n in range(3)]
    logged = [
        wire.Trigger(id=f"t{n}", device="vaki", time=minute(n + 0.1), number=n) for _, n in fish
    ]
    ingest(
        coverage(0, 3 * DAY + 3),
        *logged,
        *(passage(n, device=device) for day, n in fish if day in exported),
    )
    with context.session() as db:
        window = Window.of(db.get_one(Site, 1), START.date(), START.date() + timedelta(9))
        watched = reported_frames(db, window, {1: "vaki"}, {})["watched"]
    assert round((watched["end"] - watched["start"]).sum() / timedelta(1)) == days
    with context.session() as db:
        db.get_one(Device, 1).kind = "vaki"
    asked = re.findall(r"PC log has (\d+) fish", client("technician").get("/stations/1").text)
    assert sum(map(int, asked)) == 12 - 3 * len(exported)
