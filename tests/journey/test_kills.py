"""Agent, broker and server are each killed while events are on their way."""

from itertools import count

from sqlalchemy import select

from tests.edge.vaki_rows import HEADER, logie, rows
from tests.programs import wait_for
from weirwatch_edge.simulate.vaki import open_wire
from weirwatch_edge.storage.journal import Journal
from weirwatch_server.store.models import Device, Passage, Reading, SetAside, Station

EXPORT_ROWS, SERIAL_ROWS = 700, 20


def test_every_event_is_stored_exactly_once(each_rig, tmp_path):
    rig, wire = each_rig, open_wire()
    rig.stack.callback(wire.close)
    (folder := tmp_path / "exports").mkdir()
    quick = {"poll_s": 0.1, "settle_s": 0.1}
    agent = rig.agent(
        {"kind": "vaki_folder", "device": "vaki", "folder": str(folder), **quick},
        # Its lines are all alike, so only their places in the stream tell the fish apart.
        {"kind": "vaki_serial", "device": "logie", "port": wire.port, "profile": "logie"},
    )
    journal = Journal(agent.data / "sources" / "logie.vaki_serial" / "journal")
    rounds, sent = count(1), 0

    def kill_mid_stream(victim):
        nonlocal sent
        sent, before = next(rounds), rig.count(Reading)
        wire.send(logie(0) * SERIAL_ROWS)
        size = len(logie(0)) * SERIAL_ROWS * sent
        wait_for(lambda: sum(len(chunk.data) for chunk in journal.chunks()) == size, "the journal")
        export = HEADER + rows(range(sent * EXPORT_ROWS), label="Chinook")
        (folder / "growing.csv").write_bytes(export)
        wait_for(lambda: rig.count(Reading) > before, "the first of the new rows")
        victim.kill()
        caught = agent.backlog() > 0
        if victim is agent:
            wait_for(lambda: not rig.count(Station, Station.online), "the last will")
        victim.start()
        wait_for(lambda: rig.count(Reading) >= sent * EXPORT_ROWS, "the rest")
        return caught

    # The embedded broker lives and dies with the server.
    for victim in filter(None, (agent, rig.broker, rig.server)):
        assert any(kill_mid_stream(victim) for _ in range(5)), "no kill came in mid-stream"
    wait_for(lambda: not agent.backlog(), "the outbox to empty")

    stored = rig.rows(select(Device.name, Passage.time).select_from(Passage).join(Device))
    times = [time for device, time in stored if device == "vaki"]
    assert len(times) == len(set(times)) == sent * EXPORT_ROWS
    assert len(stored) - len(times) == sent * SERIAL_ROWS
    assert rig.count(Reading) == rig.count(Reading, Reading.passage_id.is_not(None)) == len(times)
    assert rig.count(SetAside) == 0
