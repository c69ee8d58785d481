import io
import random
import shutil
import zipfile
from pathlib import Path

import pytest
from sqlalchemy import select

from tests.operations.scene import all_files, count, fish, write_bundle
from tests.server.events import START, batch
from tests.stations.scene import source
from tests.web.browser import PHONE
from weirwatch import wire
from weirwatch.bundle import RECEIPT_NAME, BundleReceipt, open_bundle
from weirwatch.errors import InputError
from weirwatch_server.ingest.messages import Incoming, handle
from weirwatch_server.operations import zipped_bundle
from weirwatch_server.operations.bundles import import_bundle
from weirwatch_server.store.models import Clip, Device, Passage, SetAside, Station

UPLOAD = "/api/v1/stations/1/bundles"


def over_the_link(context, *numbers):
    events = [event for n in numbers for event in fish(n)]
    with context.session() as db:
        assert handle(db, [Incoming(wire.topic("weir", "events"), batch(*events))])


def zipped(folder, rename=lambda name: name, **more):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            archive.writestr(rename(path.relative_to(folder).as_posix()), path.read_bytes())
        for name, text in more.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_nothing_counts_twice_by_drive_and_by_link(context, db, tmp_path):
    disk = {"disk_free_bytes": 1, "disk_total_bytes": 2}
    health = wire.Health(time=START, software="1", backlog=6, sources=[source()], **disk)
    bundle = open_bundle(write_bundle(tmp_path, 1, 2, 3, more=[{"kind": "fish"}], health=health))
    over_the_link(context, 1)
    for _ in range(2):
        carried = import_bundle(context, bundle, "test")
        assert (carried.events, carried.set_aside, carried.warnings) == (7, 1, [])
        assert carried.receipt.clips == ["c1", "c2", "c3"]
    assert db.scalars(select(Device.kind)).all() == ["vaki"]
    over_the_link(context, 2, 3, 4)
    assert (count(context, Passage), count(context, SetAside)) == (4, 1)
    assert len(all_files(context.settings.data)) == 6


def test_a_bad_clip_stops_no_other_and_gets_no_receipt(context, db, tmp_path):
    folder = write_bundle(tmp_path, 1, 2, 3)
    (folder / "clips/c1/clip.mp4").write_bytes(b"video X")
    (folder / "clips/c2/crop.jpg").unlink()
    carried = import_bundle(context, open_bundle(folder), "test")
    assert carried.receipt.clips == ["c3"]
    assert "checksum" in carried.warnings[0]
    assert "crop.jpg is missing" in carried.warnings[1]
    assert db.scalars(select(Clip.key).where(Clip.arrived_at.is_not(None))).all() == ["c3"]


def test_a_drive_that_fails_midway_imports_nothing(context, tmp_path):
    bundle = open_bundle(write_bundle(tmp_path, 1, 2))
    (bundle.folder / "events-00001.jsonl").write_text("{}")
    with pytest.raises(InputError, match=r"events-00001\.jsonl is damaged"):
        import_bundle(context, bundle, "test")
    assert count(context, Passage) == 0


def test_a_full_server_takes_the_events_and_leaves_the_clips(context, tmp_path):
    context.settings = context.settings.model_copy(update={"keep_free_mb": 2**40})
    carried = import_bundle(context, open_bundle(write_bundle(tmp_path, 1, 2)), "test")
    assert (count(context, Passage), carried.receipt.clips) == (2, [])
    assert "nearly full" in carried.warnings[0]


def test_the_command_takes_a_whole_drive_past_a_bad_bundle(context, tmp_path, weirwatch):
    stranger = write_bundle(tmp_path / "usb", 1, station="a-stranger")
    ours = write_bundle(tmp_path / "usb", 1, 2)
    done = weirwatch("admin", "import-bundle", tmp_path / "usb", "--data", context.settings.data)
    assert done.returncode == 1
    assert "no active station named a-stranger" in done.stderr
    assert "weir: 4 events, and 2 clips." in done.stdout
    assert open_bundle(ours).receipt().clips == ["c1", "c2"]
    assert open_bundle(stranger).receipt() is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "rename", [str, "usb/weirwatch-1/{}".format, lambda name: f"w/{name}".replace("/", "\\")]
)
def test_a_zip_is_read_however_it_was_made(client, context, tmp_path, rename):
    folder = write_bundle(tmp_path, 1)
    litter = {"__MACOSX/._bundle.json": "", "../out.json": "", "clips/../../out.json": ""}
    sent = client("technician").post(UPLOAD, files={"file": zipped(folder, rename, **litter)})
    receipt = BundleReceipt.model_validate(sent.json()["receipt"])
    assert (receipt.manifest_sha256, receipt.clips) == (open_bundle(folder).sha256, ["c1"])
    assert not list(tmp_path.rglob("out.json"))
    assert not list(context.settings.data.glob("bundle-*"))


def test_an_upload_is_refused_with_its_cause(client, context, tmp_path, monkeypatch):
    def refusal(content):
        sent = client("technician").post(UPLOAD, files={"file": content})
        assert sent.status_code == 422
        return sent.text

    other = write_bundle(tmp_path / "usb", 1, station="other-weir")
    ours = write_bundle(tmp_path / "usb", 1)
    assert "it is from other-weir, not from weir" in refusal(zipped(other))
    assert "holds 2 bundles" in refusal(zipped(tmp_path / "usb"))
    assert "no zip file" in refusal(b"a photograph")
    (ours / "events-00000.jsonl").unlink()
    assert '"events-00000.jsonl is missing' in refusal(zipped(ours))
    monkeypatch.setattr(zipped_bundle, "MAX_UNPACKED_BYTES", 10_000)
    assert "import-bundle" in refusal(zipped(ours, **{"big.json": " " * 10_000}))
    assert count(context, Passage) == 0


@pytest.mark.slow
def test_a_damaged_zip_is_imported_or_refused_and_never_crashes(context, db, tmp_path):
    whole, rng, refused = zipped(write_bundle(tmp_path, 1)), random.Random(1), 0
    for _ in range(300):
        content = bytearray(whole)
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            zipped_bundle.import_zipped(context, db.get(Station, 1), io.BytesIO(content), "test")
        except InputError:
            refused += 1
    assert 0 < refused < 300
    assert count(context, Passage) == 1


def test_a_technician_uploads_on_the_page_and_saves_the_receipt(live, browse, context, tmp_path):
    folder = write_bundle(tmp_path / "usb", 1, 2)
    archive = shutil.make_archive(tmp_path / "bundle", "zip", tmp_path / "usb")
    page = browse("technician", PHONE)
    page.goto("/stations/1")
    page.get_by_text("Import a bundle from a USB drive").click()
    page.set_input_files("input[type=file]", archive)
    page.get_by_role("button", name="Import").click()
    with page.expect_download() as saving:
        page.get_by_role("link", name="Save the receipt").click()
    saving.value.save_as(Path(folder, saving.value.suggested_filename))
    assert saving.value.suggested_filename == RECEIPT_NAME
    assert open_bundle(folder).receipt().clips == ["c1", "c2"]
    assert count(context, Passage) == 2
