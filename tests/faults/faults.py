"""Each fault, struck while an export of so many events is on its way. Each ends healed."""

import resource
import time
from contextlib import contextmanager

from tests.faults.devices import DAY, HOUR
from tests.programs import wait_for

PAGE = 4096


def mid_stream(weir, events):
    """Returns at a random moment soon after the export's first batches."""
    weir.be_answered()
    weir.be_read(weir.export(events))
    weir.be_answered(weir.rng.randint(1, 3))
    time.sleep(weir.rng.uniform(0, 0.05))


def linger(weir):
    time.sleep(weir.rng.uniform(0.3, 1.5))


def month_offline(weir, events, days_in_leap):
    """Thirty days with no link, across the night on which the clocks go back."""
    first = weir.autumn - 15 * DAY - 12 * HOUR
    repeated = [weir.autumn + minutes * 60 for minutes in (-50, -10, 10, 50)]  # 01:10, 01:50, twice
    for start in range(first, first + 30 * DAY, days_in_leap * DAY):
        end = start + days_in_leap * DAY
        tonight = repeated if start < weir.autumn < end else []
        for moment in tonight:
            weir.leap_to(moment)
            weir.be_heard()
        weir.leap_to(end)
        weir.be_read(weir.exports.write(start, end, events * days_in_leap // 30, tonight))
        if tonight or weir.rng.random() < 0.1:
            with weir.agent_dead():
                linger(weir)
    weir.leap_to(time.time() + 1)
    weir.relay.state = "good"


def kill_agent(weir, events):
    if weir.rng.random() < 0.5:
        mid_stream(weir, events)
    else:
        weir.export(events)  # and so it dies about when it reads the file
        time.sleep(weir.rng.uniform(0, 0.6))
    with weir.agent_dead():
        linger(weir)


def _kill(weir, events, *services):
    mid_stream(weir, events)
    for service in services:
        service.kill()
    linger(weir)
    for service in services:
        service.start()


def kill_server(weir, events):
    """The embedded broker and SQLite are in the server's process, and die with it."""
    _kill(weir, events, weir.rig.server)


def kill_broker(weir, events):
    _kill(weir, events, weir.rig.broker)


def kill_database(weir, events):
    _kill(weir, events, weir.rig.database)


def cut_link(weir, events):
    """First only the receipts are lost, so the server has stored what is sent again."""
    mid_stream(weir, events)
    weir.relay.state = "deaf"
    linger(weir)
    weir.relay.cut()
    linger(weir)
    weir.relay.state = "good"


def slow_link(weir, events):
    weir.relay.state = "slow"
    mid_stream(weir, events)
    weir.relay.state = "good"


def muddled_link(weir, events):
    """Batches and receipts come twice, and out of order."""
    relay = weir.relay
    repeated, swapped, relay.state = relay.repeated, relay.swapped, "muddled"
    mid_stream(weir, events)
    wait_for(lambda: relay.repeated > repeated + 2 and relay.swapped > swapped + 2, "a muddle")
    relay.state = "good"


@contextmanager
def no_writes(service):
    """Every write to a file fails, even within its present size: worse than a full disk."""
    limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    yield
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)


def full_station_disk(weir, events):
    mid_stream(weir, events // 2)
    with no_writes(weir.agent):
        weir.export(events // 2)
        time.sleep(2)
        linger(weir)
    weir.be_heard()


def full_server_disk(weir, events):
    """Under SQLite, which is in the server's own process."""
    mid_stream(weir, events)
    with no_writes(weir.rig.server):
        time.sleep(1)
        linger(weir)


def _damage(weir, events, spoil):
    """With a backlog, so that the damage falls on fish that the server has not had."""
    assert not weir.ledger.receipted.copy() - weir.keys(), "reading again would hide this loss"
    weir.be_answered()
    weir.relay.cut()
    weir.be_read(weir.export(events))
    weir.be_watching()
    with weir.agent_dead():
        ((body,),) = weir.agent.query(
            "SELECT body FROM events WHERE body LIKE '%depth_mm%' ORDER BY number LIMIT 1 OFFSET ?",
            weir.rng.randrange(events // 2),
        )  # closing this connection also folds the write-ahead log into the file
        path = weir.agent.data / "outbox.sqlite"
        content = bytearray(path.read_bytes())
        spoil(content, body if isinstance(body, bytes) else body.encode())
        path.write_bytes(content)
    weir.relay.state = "good"


def ruined_outbox(weir, events):
    """The file is cut short, or loses its header or a page of events."""

    def spoil(content, body):
        how, page = weir.rng.choice(["cut", "header", "page"]), content.index(body) // PAGE * PAGE
        if how == "cut":
            del content[page:]
        else:
            start = 0 if how == "header" else page
            content[start : start + PAGE] = weir.rng.randbytes(PAGE)

    _damage(weir, events, spoil)


def flipped_bit(weir, events):
    """One bit of one fish's depth, which leaves both SQLite's file and the JSON well formed."""

    def spoil(content, body):
        changed = bytearray(body)
        changed[body.index(b'"depth_mm":') + 12] ^= 1
        content[:] = content.replace(body, changed)

    _damage(weir, events, spoil)


def with_no_link(weir, events, *wrongs):
    """The computer starts with its clock so wrong, once for each, before the link returns."""
    mid_stream(weir, events)
    weir.relay.cut()
    for wrong in wrongs:
        with weir.agent_dead():
            weir.set_clock_wrong(wrong)
            time.sleep(1)
        weir.be_watching()


def link_returns(weir):
    weir.relay.state = "good"
    weir.be_answered()
    weir.be_watching()
    weir.drain()
    weir.set_clock_wrong(0)
    weir.be_heard()


def clock_jumps(weir, events):
    """While the server answers, then across a restart, and then with no one to correct it."""
    sizes = [HOUR, 2 * HOUR, DAY, 400 * DAY]
    ahead, behind = weir.rng.choice(sizes[1:]), -weir.rng.choice(sizes)
    first, second = weir.rng.sample([ahead, behind], 2)
    weir.be_answered()
    weir.set_clock_wrong(first)
    with_no_link(weir, events, first)
    weir.set_clock_wrong(second)
    weir.be_watching()
    link_returns(weir)


def starts_in_1970(weir, events):
    """Twice, so the first start's times can never be corrected."""
    with_no_link(weir, events, -time.time(), -time.time())
    link_returns(weir)
