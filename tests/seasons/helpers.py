"""A small season whose sums can be done by hand, and the steps that tests repeat."""

from weirwatch_server.jobs.estimates import work_due
from weirwatch_server.seasons.estimates.cache import refresh
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.store.models import Season

API = "/api/v1/seasons/1"
# Ten days of 10 Chinook.
DAILY = "date,count\n" + "".join(f"2024-10-{day:02},10\n" for day in range(1, 11))
# The device found 80 of 100.
TRIALS = "date,true_count,device_count\n" + "".join(f"2024-10-0{d},25,20\n" for d in range(1, 5))


def send(biologist, files, season_id=1, **options):
    """Files by name. Returns the upload, which is not yet imported."""
    parts = [
        ("files", (name, c.encode() if isinstance(c, str) else c)) for name, c in files.items()
    ]
    answer = biologist.post(f"/api/v1/seasons/{season_id}/uploads", files=parts, data=options)
    assert answer.status_code == 201, answer.text
    return answer.json()


def upload(biologist, files, season_id=1, replace=False, **options):
    sent = send(biologist, files, season_id, **options)
    answer = biologist.post(f"/api/v1/uploads/{sent['id']}/import", params={"replace": replace})
    assert answer.status_code == 200, answer.text
    return answer.json()


def estimate(context, client, season_id=1):
    refresh(context, season_id)
    return client.get(f"/api/v1/seasons/{season_id}/estimate").json()


def tables_of(context, season_id=1):
    with context.session() as db:
        return season_tables(db, db.get_one(Season, season_id))


def add_season(biologist, name, start, end, **more):
    fields = {"name": name, "start": start, "end": end, **more}
    answer = biologist.post("/api/v1/sites/1/seasons", json=fields)
    assert answer.status_code == 201, answer.text
    return answer.json()["id"]


def finalised(context, biologist, note="", season_id=1):
    """The address of a new final version."""
    asked = biologist.post(f"/api/v1/seasons/{season_id}/versions", json={"note": note})
    assert asked.status_code == 202, asked.text
    work_due(context)
    return f"/api/v1/versions/{asked.json()['id']}"
