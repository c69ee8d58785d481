"""Accidents of a field season, each while an export of so many events is on its way."""

import shutil
import subprocess
import sys
import tomllib

from sqlalchemy import select

from tests.faults.devices import DAY
from tests.faults.faults import linger, link_returns, mid_stream, with_no_link
from tests.journey.rig import write_config
from tests.programs import wait_for
from weirwatch_server.core.context import open_context
from weirwatch_server.store.models import Station


def _run(*arguments):
    command = [sys.executable, "-m", "weirwatch", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def restored_server(weir, events):
    """The server is lost, with all that it took after its backup."""
    rig, backups = weir.rig, weir.rig.folder / "backups"
    data = rig.server.data
    _run("backup", backups, "--keep", 1, "--data", data)
    mid_stream(weir, events)
    weir.drain()
    rig.server.kill()
    rig.context.database.close()
    settings = tomllib.loads((data / "server.toml").read_text())
    shutil.rmtree(data)
    if rig.database:
        settings["database"] = rig.database.new_database()
    write_config(data / "server.toml", **settings)
    _run("restore", backups, "--data", data)
    rig.context = rig.stack.enter_context(open_context(data))
    rig.server.start()
    weir.be_read(weir.export(4))
    waiting = select(Station.restored_at).filter_by(name="weir")
    wait_for(lambda: rig.rows(waiting) == [(None,)], "every day to be compared", 1800)


def spare_card(weir, events):
    """The card is copied, counts on, and dies. The copy takes its place."""
    data, spare = weir.agent.data, weir.agent.data.with_name("spare")
    with weir.agent_dead():
        shutil.copytree(data, spare)
    weir.be_watching()
    mid_stream(weir, events)
    with weir.agent_dead():
        shutil.rmtree(data)
        spare.rename(data)
    weir.be_watching()
    weir.drain()


def year_ahead(weir, events):
    """It counts with no link, and restarts with its clock still ahead, or put right."""
    with_no_link(weir, events, 365 * DAY)
    with weir.agent_dead():
        weir.set_clock_wrong(weir.rng.choice([0, 365 * DAY]))
        linger(weir)
    link_returns(weir)


def last_years_stamps(weir, events):
    weir.be_read(weir.export(events, mistimed=True))


ACCIDENTS = (restored_server, spare_card, year_ahead, last_years_stamps)
