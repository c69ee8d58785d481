"""Keeps what this version stores, for later ones to open: python -m tests.released.keep

It runs a real station and server on simulated fish. A kept version is never made again.
"""

import json
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import update

from tests.classify.conftest import drawn
from tests.edge.vaki_rows import HEADER, row
from tests.journey.rig import open_rig
from tests.programs import wait_for
from tests.released.interface import interface
from tests.review.footage import record
from tests.server.world import World
from weirwatch import __version__
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.model_file import model_bytes
from weirwatch_server.learning.fitting.classifier import train
from weirwatch_server.store.models import Clip, Grant, River

SOURCES = [
    {"kind": "vaki_folder", "device": "vaki", "folder": "exports", "settle_s": 0},
    {"kind": "video_folder", "device": "camera", "folder": "recorder", "settle_s": 0},
]
TRIALS = "date,true_count,device_count\n2025-10-01,25,20\n2025-10-01,30,27\n"
REDDS = "adults,redds\n100,42\n210,80\n330,121\n405,138\n560,190\n610,199\n"
ASKED = [
    *("/sites/1/passages", "/sites/1/visits", "/sites/1/devices", "/models/1"),
    *("/seasons/1/evidence/trials", "/seasons/1/uploads", "/seasons/1/settings"),
    *("/versions/1/estimate", "/analyses/1", "/carcass-surveys/1/entries"),
]


def _export(numbers, **fields):
    return HEADER + b"".join(row(n, minute=n * 148, **fields) for n in numbers)


def _film(folder, hour, fish):
    made = record(folder.with_name("filming"), fish)
    folder.mkdir(parents=True, exist_ok=True)
    return made.rename(folder / f"simulated_2025-10-01_{hour:02}-00-00.mp4")


def _work_as_people_do(api, model):
    def post(path, **body):
        answer = api.post(path, **body)
        assert answer.is_success, answer.text
        return answer.json()

    for device in (1, 2):
        api.patch(f"/devices/{device}", json={"ladder": "left"}).raise_for_status()
    card = wait_for(lambda: post("/sites/1/review/next")["cards"], "a clip to read")[0]
    seen = {"seen": [{"species": "chinook", "up": 1}]}
    post(card["url"].removeprefix("/api/v1") + "/answer", json=seen)
    post("/sites/1/visits", json={"time": "2025-10-01T09:00", "fish_tight": True, "note": "Ré"})
    post("/seasons/1/uploads", files={"files": ("trials.csv", TRIALS)})
    post("/uploads/1/import")
    post("/sites/1/models", files={"file": ("drawn.model", model)})
    post("/rivers/1/carcass-surveys", json={"year": 2025})
    carcass = {"date": "2025-10-20", "period": 1, "found": "new", "tag": "A1", "sex": "F"}
    post("/carcass-surveys/1/entries", json=carcass)
    options = json.dumps({"response": "redds", "predictors": ["adults"]})
    form = {"kind": "lifestage", "year": 2025, "options": options}
    post("/rivers/1/analyses", data=form, files={"tables": ("redds.csv", REDDS)})
    post("/seasons/1/versions", json={"note": "Simulated."})
    for path, state in (("/analyses/1", "done"), ("/versions/1", "final")):
        wait_for(lambda: api.get(path).json()["state"] == state, path)  # noqa: B023


def _run(folder):
    """Leaves the last five rows and one clip in the outbox. Returns what the API said."""
    pictures = read_folder(drawn(folder / "drawn", 60, seed=1))
    model = model_bytes(train(read_pictures(pictures).examples, "drawn"), simulated=True)
    (exports := folder / World.station / "exports").mkdir(parents=True)
    _film(exports.with_name("recorder"), 2, fish=2)
    with open_rig(folder) as rig:
        with rig.context.session() as db:
            db.execute(update(River).values(simulated=True))
            db.execute(update(Grant).filter_by(role="biologist").values(role="admin"))
        agent = rig.agent(*SOURCES)
        agent.deliver(exports / "first.csv", _export(range(30), label="Chinook"))
        wait_for(lambda: rig.count(Clip, Clip.arrived_at.is_not(None)) >= 2, "the clips")
        _work_as_people_do(rig.api, model)
        said = {path: rig.api.get(path).raise_for_status().json() for path in ASKED}
        rig.server.stop()
        (later := exports / "later.csv").write_bytes(_export(range(30, 35)))
        _film(exports.with_name("recorder"), 3, fish=1)
        unsent = "SELECT 1 FROM clips WHERE NOT uploaded AND rank < 2"
        wait_for(lambda: agent.has_read(later) and agent.query(unsent), "the later fish")
        token = rig.api.headers["Authorization"]
    return {"authorization": token, "api": said}


def _pack(folder, target):
    for database in (folder / "server" / "weirwatch.db", *folder.glob("*/data/outbox.sqlite")):
        with closing(sqlite3.connect(database)) as db:
            db.execute("VACUUM")
    shutil.rmtree(folder / World.station / "recorder")
    with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted((*folder.glob("server/**/*"), *folder.glob(f"{World.station}/**/*"))):
            passing = path.suffix in (".log", ".lock") or {"reserve", "cache"} & {*path.parts}
            if path.is_file() and not passing:
                archive.write(path, path.relative_to(folder))


def main():
    (kept := Path(__file__).with_name(__version__)).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        said = _run(Path(scratch))
        _pack(Path(scratch), kept / "simulated.zip")
    (kept / "said.json").write_text(json.dumps(said, separators=(",", ":")) + "\n")
    (kept / "interface.txt").write_text("".join(f"{line}\n" for line in sorted(interface())))


if __name__ == "__main__":
    main()
