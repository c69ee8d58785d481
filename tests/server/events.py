"""Makes small wire events for tests. Event number n is n minutes into the season's October."""

import hashlib
from datetime import UTC, datetime, timedelta

from weirwatch import wire

START = datetime(2024, 10, 1, 19, tzinfo=UTC)


def minute(n):
    return START + timedelta(minutes=n)


def passage(n, **fields):
    usual = {"id": f"p{n}", "device": "vaki", "time": minute(n), "direction": "up"}
    return wire.Passage(**usual | fields)


def judgement(n, species="chinook", confidence=0.9, **fields):
    usual = {"id": f"j{n}", "device": "vaki", "time": minute(n), "model": "test"}
    return wire.Judgement(
        passage_id=f"p{n}", species=species, confidence=confidence, **usual | fields
    )


def reading(n, species="chinook", **fields):
    usual = {"id": f"r{n}", "device": "vaki", "time": minute(n)}
    usual["seen"] = [wire.Seen(species=species, up=1)]
    return wire.Reading(passage_id=f"p{n}", **usual | fields)


def clip(n, files=None, **fields):
    """`files` maps each name to its bytes."""
    listed = [
        wire.ClipFile(name=name, size=len(content), sha256=hashlib.sha256(content).hexdigest())
        for name, content in (files or {"clip.mp4": b"video"}).items()
    ]
    usual = {"id": f"c{n}", "device": "vaki", "start": minute(n), "end": minute(n + 0.1)}
    return wire.Clip(files=listed, **usual | fields)


def coverage(first, last, **fields):
    usual = {"id": f"w{first}-{last}", "device": "vaki"}
    return wire.Coverage(start=minute(first), end=minute(last), **usual | fields)


def batch(*events, id="b1"):
    """A message's bytes. An event may be a plain dict, to send an invalid one."""
    dumped = [e.model_dump(mode="json") if isinstance(e, wire.Message) else e for e in events]
    return wire.Batch(id=id, sent_at=START, events=dumped).model_dump_json().encode()
