"""Every fault once, on Mosquitto and PostgreSQL. benchmarks/faults.py is the long run."""

import pytest
from sqlalchemy import delete, select, update

from tests.faults.run import run_faults
from tests.faults.weir import Weir
from tests.journey.rig import open_rig
from tests.programs import require_program
from tests.server.services import Postgres
from weirwatch_server.store.models import Coverage, Device, Judgement, Passage

EVENTS = 2_000


def wrongs(weir):
    return {kind: cases for kind, cases in weir.ledger.audit(weir.stored()).items() if cases}


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_no_fish_is_lost_and_the_audit_would_notice_one(tmp_path):
    require_program("mosquitto")
    # A database of its own, since it is killed.
    with Postgres(flush=False) as database, open_rig(tmp_path, database) as rig:
        weir = Weir(rig, seed=1)
        run_faults(weir, EVENTS, days_in_leap=10)
        assert wrongs(weir) == {}
        assert len(weir.ledger.receipted) > EVENTS
        assert all(weir.stored().watched[counter.device] for counter in weir.counters)

        with rig.context.session() as db:
            bench = select(Passage).join(Device).where(Device.name == "bench").limit(2)
            gone, moved = db.scalars(bench)
            db.execute(delete(Judgement).filter_by(passage_id=gone.id))
            db.execute(delete(Passage).filter_by(id=gone.id))
        found = wrongs(weir)
        assert found.keys() == {"lost", "receipted, and not stored"}
        assert found["receipted, and not stored"] == [gone.key]

        with rig.context.session() as db:
            twin = {name: getattr(moved, name) for name in Passage.__table__.columns.keys()}  # noqa: SIM118
            db.add(Passage(**twin | {"id": None, "key": "twin"}))
            db.execute(update(Coverage).values(start=moved.time.replace(year=2024, day=1)))
        found = wrongs(weir)
        assert len(found["counted twice, or never sent"]) == 1
        assert found["blind, and no outage"]
