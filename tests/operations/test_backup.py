import errno
import hashlib
import json
import threading
import tomllib
from pathlib import Path

import pytest
from sqlalchemy import select

from tests.operations.scene import add_filmed_fish, all_files, all_rows, count
from tests.programs import wait_for
from tests.server.events import coverage, judgement, reading
from weirwatch.errors import InputError
from weirwatch_server.core.context import open_context
from weirwatch_server.ingest.events import store_events
from weirwatch_server.operations import backup as backing_up
from weirwatch_server.operations.backup import drop_old_backups, make_backup
from weirwatch_server.operations.backup_folder import backups_in, open_backup
from weirwatch_server.operations.moving import move_to_postgres
from weirwatch_server.operations.restore import check_backup, restore_backup
from weirwatch_server.store.models import Clip, ClipFile, Notice, Passage, SetAside, Station
from weirwatch_server.store.models.learning import SiteModel


@pytest.fixture(params=["context", "postgres_context"])
def either(request):
    return request.getfixturevalue(request.param)


def furnish(context):
    """Every type of column, and a row that points at a later one of its table."""
    add_filmed_fish(context, 1, 2)
    (context.folder("models") / "abc.model").write_bytes(b"weights")
    with context.session() as db:
        store_events(db, db.get_one(Station, 1), [judgement(1), reading(1), coverage(0, 9)])
        db.add(SetAside(topic="é", digest="d", reason="r", payload=b"\x00\xff", size=2**40))
        first, second = (SiteModel(site_id=1, name=n, kind="vaki", source="trained") for n in "ab")
        db.add_all([first, second])
        db.flush()
        first.replaced_id, first.score = second.id, {"accuracy": 0.1 + 0.2, "of": [1, None]}


@pytest.mark.parametrize("onto", ["sqlite", "postgresql"])
def test_a_backup_of_either_database_restores_onto_either(either, onto, postgres, tmp_path):
    furnish(either)
    saved = make_backup(either, tmp_path / "backups")
    address = postgres.new_database() if onto == "postgresql" else None
    assert restore_backup(saved, tmp_path / "new", address) == []
    with open_context(tmp_path / "new", keep_free_mb=0) as restored:
        assert restored.database.engine.dialect.name == onto
        assert all_rows(restored) == all_rows(either)
        assert all_files(tmp_path / "new") == all_files(either.settings.data) != {}
        add_filmed_fish(restored, 2, 3)  # rows are numbered on from the last
        assert (count(restored, Passage), count(either, Passage)) == (3, 2)


@pytest.mark.slow
def test_a_backup_made_while_fish_arrive_is_of_one_instant(either, tmp_path):
    stop = threading.Event()

    def arrive():
        n = 0
        while not stop.is_set():
            add_filmed_fish(either, n := n + 1)

    (writer := threading.Thread(target=arrive)).start()
    try:
        wait_for(lambda: count(either, Passage) > 3)
        saved = make_backup(either, tmp_path / "backups")
        wait_for(lambda: count(either, Passage) > saved.manifest.rows["passages"])
    finally:
        stop.set()
        writer.join()
    restore_backup(saved, tmp_path / "new")
    with open_context(tmp_path / "new") as restored, restored.session() as db:
        assert count(restored, Passage) == count(restored, Clip) == count(restored, ClipFile) / 2
        arrived = [file for file in db.scalars(select(ClipFile)) if file.available]
        assert len(arrived) >= 6
        for file in arrived:
            content = restored.clip_path(file.clip, file.name).read_bytes()
            assert hashlib.sha256(content).hexdigest() == file.sha256


def test_files_that_come_or_go_around_the_snapshot_are_held(context, tmp_path, monkeypatch):
    add_filmed_fish(context, 1)
    snapshot = backing_up._snapshot

    def busy(*arguments):
        add_filmed_fish(context, 2)
        rows = snapshot(*arguments)
        (context.settings.data / "files/clips/0/1/clip.mp4").unlink()
        return rows

    monkeypatch.setattr(backing_up, "_snapshot", busy)
    saved = make_backup(context, tmp_path / "backups")
    assert len(all_files(saved.folder)) == saved.manifest.rows["clip_files"] == 4


@pytest.mark.slow
@pytest.mark.parametrize("links", [True, False])
def test_later_backups_share_files_and_outlive_earlier_ones(context, tmp_path, monkeypatch, links):
    def unsupported(*_):
        raise OSError(errno.EPERM, "no hard links on FAT")

    if not links:
        monkeypatch.setattr(Path, "hardlink_to", unsupported)
    add_filmed_fish(context, 1)
    (picture := context.folder("snapshots") / "1.jpg").write_bytes(b"monday")
    first = make_backup(context, tmp_path / "backups")
    picture.write_bytes(b"tuesday")
    second = make_backup(context, tmp_path / "backups")
    video = "files/clips/0/1/clip.mp4"
    assert (first.folder / video).samefile(second.folder / video) == links
    assert (first.folder / "files/snapshots/1.jpg").read_bytes() == b"monday"
    assert drop_old_backups(second, keep=2) == []
    assert drop_old_backups(second, keep=1) == [first.folder]
    assert check_backup(second) == []
    assert all_files(second.folder) == all_files(context.settings.data)


def test_a_backup_that_fails_leaves_nothing(context, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    add_filmed_fish(context, 1)
    monkeypatch.setattr(backing_up, "_snapshot", full)
    with pytest.raises(OSError, match="No space"):
        make_backup(context, tmp_path / "backups")
    assert list((tmp_path / "backups").iterdir()) == []


def test_a_damaged_clip_is_named_and_a_damaged_database_is_refused(context, tmp_path):
    add_filmed_fish(context, 1)
    saved = make_backup(context, tmp_path / "backups")
    (saved.folder / "files/clips/0/1/clip.mp4").write_bytes(b"video X")
    assert check_backup(saved) == ["files/clips/0/1/clip.mp4"]
    (warning,) = restore_backup(saved, tmp_path / "new")
    assert "clip.mp4 is damaged" in warning
    assert [path.name for path in all_files(tmp_path / "new")] == ["crop.jpg"]
    with (saved.folder / "weirwatch.db").open("r+b") as database:
        database.truncate(8192)
    with pytest.raises(InputError, match=r"weirwatch\.db is missing or damaged"):
        restore_backup(saved, tmp_path / "other")
    assert not (tmp_path / "other").exists()


def test_a_list_that_leads_out_of_the_data_folder_is_refused(context, tmp_path):
    folder = make_backup(context, tmp_path / "backups").folder
    line = json.dumps({"path": "files/../../x", "size": 1, "modified_ns": 1, "sha256": ""})
    (folder / "files.jsonl").write_text(line)
    manifest = json.loads((folder / "backup.json").read_text())
    manifest["list_sha256"] = hashlib.sha256(line.encode()).hexdigest()
    (folder / "backup.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="line 1: this is no file of a data folder"):
        restore_backup(open_backup(folder), tmp_path / "new")
    (folder / "backup.json").write_text(json.dumps(manifest | {"version": 2}))
    with pytest.raises(InputError, match="a newer weirwatch"):
        open_backup(folder)


@pytest.mark.slow
def test_a_restore_never_writes_over_a_server(either, tmp_path):
    saved = make_backup(either, tmp_path / "backups")
    add_filmed_fish(either, 1)
    with pytest.raises(InputError, match="already holds"):
        restore_backup(saved, either.settings.data)
    assert count(either, Passage) == 1


def test_a_restored_copy_does_not_join_the_live_broker(context, tmp_path):
    settings = 'broker = "mqtt://127.0.0.1:1"\nkeep_clips_days = 90\n'
    (context.settings.data / "server.toml").write_text(settings)
    (warning,) = restore_backup(make_backup(context, tmp_path / "backups"), tmp_path / "new")
    assert "copy broker from" in warning
    assert tomllib.loads((tmp_path / "new/server.toml").read_text()) == {"keep_clips_days": 90}


def test_the_commands(context, tmp_path, weirwatch, weirwatch_json):
    add_filmed_fish(context, 1)
    place, data = tmp_path / "back ups", context.settings.data
    made = weirwatch_json("backup", place, "--data", data, "--keep", 1)
    assert (made["rows"]["passages"], made["files"]) == (1, 2)
    assert backups_in(place) == [Path(made["backup"])]
    assert "1 passages" in weirwatch("restore", place, "--data", tmp_path / "new").stdout
    assert all_files(tmp_path / "new") == all_files(data)
    Path(made["backup"], "files/clips/0/1/crop.jpg").unlink()
    checked = weirwatch("restore", place, "--check")
    assert checked.returncode == 1
    assert "crop.jpg" in checked.stderr


def test_a_stopped_server_moves_to_postgresql(context, postgres, weirwatch, weirwatch_json):
    furnish(context)
    data, address = context.settings.data, postgres.new_database()
    (data / "server.toml").write_text('# ours\nport = 81\ndatabase = ""\n')
    with context.session() as db:
        when = db.get_one(Passage, 1).time
        db.add(Notice(site_id=1, station_id=1, key="n", device="d", time=when, text="a\0b"))
    before = all_rows(context)
    refused = weirwatch("admin", "move-database", address, "--data", data)
    assert "is running; stop it first" in refused.stderr

    context.database.close()
    moved = weirwatch_json("admin", "move-database", address, "--data", data)
    assert moved["rows"] == {name: len(rows) for name, rows in before.items()}
    assert "# ours\nport = 81" in (data / "server.toml").read_text()
    assert not (data / "weirwatch.db").exists()
    with open_context(data) as after:
        rows = all_rows(after)
        assert not after.database.is_sqlite
    assert rows.pop("notices")[0].text == "a\ufffdb"
    assert rows == {name: before[name] for name in rows}


def test_a_move_into_a_database_in_use_changes_neither(context, postgres_context):
    context.database.close()
    with pytest.raises(InputError, match="name an empty database"):
        move_to_postgres(context.settings.data, postgres_context.settings.database)
    with open_context(context.settings.data) as after:
        assert after.database.is_sqlite
        assert count(after, Station) == count(postgres_context, Station) == 2
