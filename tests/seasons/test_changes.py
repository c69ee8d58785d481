"""Evidence that cannot do harm unseen: it is queried, its effect is shown, and it can be undone."""

import pytest

from tests.seasons.helpers import API, DAILY, TRIALS, estimate, send, tables_of, upload
from weirwatch_server.seasons.estimates import cache

pytestmark = pytest.mark.slow

PAGE = "/seasons/1/evidence/trials"
HALF = {"date": "2024-10-02", "true_count": 400, "device_count": 200}


@pytest.fixture
def counted(context, biologist):
    """A season of 100 fish, already estimated."""
    upload(biologist, {"daily.csv": DAILY})
    estimate(context, biologist)


def changes(client):
    return client.get(f"{API}/changes").json()["items"]


def undo(client, number=0):
    return client.post(f"/api/v1/changes/{changes(client)[number]['id']}/undo")


def total(context, client):
    return estimate(context, client)["estimate"]


def test_a_change_shows_its_effect_and_is_undone_and_redone(context, client, counted):
    technician = client("technician")
    assert "Working out" in technician.post(PAGE, data=HALF).text
    assert total(context, technician) == pytest.approx(200, abs=1)
    page = technician.get(PAGE).text
    assert "Added the trial of 2 Oct 2024" in page
    assert "went from 100 to 200: up 100, or 100" in page
    assert "Added the trial" not in client("admin").get(PAGE).text
    assert undo(technician).status_code == 204
    assert total(context, technician) == 100
    assert [c["effect"]["after"] for c in changes(technician)] == pytest.approx(
        [100, 200, 100], 0.01
    )
    undo(technician)
    assert total(context, technician) == pytest.approx(200, abs=1)


@pytest.mark.parametrize(
    ("path", "form"),
    [
        ("/seasons/1", {"name": "Fall 2024", "start": "2024-10-06", "end": "2024-12-31"}),
        ("/seasons/1/settings", {"level": "0.8"}),
        ("/seasons/1/evidence/daily", {"date": "2024-10-02", "count": "70"}),
        ("/seasons/1/evidence/outages", {"start": "2024-10-01T00:00", "end": "2024-10-10T00:00"}),
        ("/sites/1/visits", {"time": "2024-10-05T10:00", "found": "open"}),
        ("/uploads/1/withdraw", {}),
    ],
)
def test_every_kind_of_change_is_undone(context, biologist, client, counted, path, form):
    admin = client("admin")
    before = estimate(context, admin)
    assert admin.post(path, data=form).status_code == 200
    after = estimate(context, admin)
    assert after["computed_at"] != before["computed_at"]
    assert changes(admin)[0]["effect"]["after"] == after.get("estimate")
    assert undo(admin).status_code == 204
    again = estimate(context, admin)
    assert [again[key] for key in ("estimate", "level", "days")] == [
        before[key] for key in ("estimate", "level", "days")
    ]


def test_an_estimate_that_is_lost_is_said_to_be(context, biologist, counted):
    outage = {"start": "2024-10-01T00:00", "end": "2024-10-10T00:00"}
    biologist.post("/seasons/1/evidence/outages", data=outage)
    estimate(context, biologist)
    assert "The estimate of 100 is lost" in biologist.get("/seasons/1/changes").text


def test_a_change_made_while_the_inputs_are_read_is_not_missed(
    context, biologist, counted, monkeypatch
):
    read = cache.season_tables

    def interrupted(db, season):
        biologist.post(f"{API}/evidence/trials", json=HALF)
        return read(db, season)

    with monkeypatch.context() as patch:
        patch.setattr(cache, "season_tables", interrupted)
        cache.refresh(context, 1)
    assert changes(biologist)[0]["effect"] is None
    cache.refresh(context, 1)
    effect = changes(biologist)[0]["effect"]
    assert [effect["before"], effect["after"]] == pytest.approx([100, 200], 0.01)


def test_undoing_needs_the_role_and_the_state_that_the_change_left(client, biologist, counted):
    assert undo(client("technician")).status_code == 403
    for level in ("0.8", "0.7"):
        biologist.post("/seasons/1/settings", data={"level": level})
    assert "changed again since" in undo(biologist, 1).json()["detail"]


def test_a_mistyped_year_is_queried(context, biologist, counted):
    slip = HALF | {"date": "2023-10-02"}
    assert "Was 2024 meant?" in biologist.post(PAGE, data=slip).text
    assert biologist.post(f"{API}/evidence/trials", json=slip).status_code == 422
    assert (len(tables_of(context).trials), len(changes(biologist))) == (0, 1)
    biologist.post(PAGE, data=slip | {"confirmed": "true"})
    biologist.post(f"{API}/evidence/trials?confirmed=true", json=slip)
    assert len(tables_of(context).trials) == 2


def test_an_entry_that_is_typed_twice_is_queried(context, biologist):
    biologist.post(PAGE, data=HALF)
    assert "Is this a second one?" in biologist.post(PAGE, data=HALF).text
    assert len(tables_of(context).trials) == 1


@pytest.mark.parametrize(("table", "text", "rows"), [("trials", TRIALS, 4), ("daily", DAILY, 10)])
def test_a_withdrawn_row_stays_out_when_its_file_is_replaced(context, biologist, table, text, rows):
    files = {f"{table}.csv": text}
    upload(biologist, files)
    biologist.post(f"{API}/evidence/{table}/2/withdraw")
    assert send(biologist, files)["findings"]["withdrawn"] == {table: 1}
    for _ in range(2):
        upload(biologist, files, replace=True)
        assert len(getattr(tables_of(context), table)) == rows - 1
    biologist.post(f"{API}/evidence/{table}/2/restore")
    assert len(getattr(tables_of(context), table)) == rows


def test_undoing_a_replacement_brings_the_old_file_back(context, biologist):
    upload(biologist, {"trials.csv": TRIALS})
    upload(biologist, {"trials.csv": TRIALS.replace("01,25", "01,26")}, replace=True)
    undo(biologist)
    assert list(tables_of(context).trials["true_count"]) == [25] * 4
    undo(biologist)
    assert sorted(tables_of(context).trials["true_count"]) == [25, 25, 25, 26]


def test_a_restored_upload_does_not_double_rows_that_another_brought(context, biologist):
    outages = "start,end\n2024-10-03 10:00,2024-10-03 12:00\n"
    first = upload(biologist, {"a.csv": TRIALS, "outages.csv": outages})
    second = upload(biologist, {"b.csv": TRIALS, "outages.csv": outages})
    biologist.post(f"/api/v1/uploads/{first['id']}/withdraw")
    undo(biologist)
    for _ in range(2):
        assert (len(tables_of(context).trials), len(tables_of(context).outages)) == (4, 1)
        biologist.post(f"/api/v1/uploads/{second['id']}/withdraw")
