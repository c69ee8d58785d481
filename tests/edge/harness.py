"""Runs one source on a real outbox, with no broker."""

import threading
from contextlib import contextmanager
from datetime import UTC

from weirwatch.wire import EVENT
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.kinds import run_source
from weirwatch_edge.station import Station


def waiting_events(station, kind=None):
    events = [EVENT.validate_json(row.body) for row in station.outbox.waiting()]
    return [event for event in events if kind in (None, event.kind)]


class Running:
    def __init__(self, config, station):
        self.station = station
        self.context = SourceContext(config, station)
        self.error = None
        self.thread = threading.Thread(target=self._run, args=[config], daemon=True)

    def _run(self, config):
        try:
            run_source(config, self.context)
        except Exception as error:
            self.error = error

    def events(self, kind=None):
        if self.error:
            raise self.error
        return waiting_events(self.station, kind)


@contextmanager
def running(config, folder, zone=UTC, **options):
    """Using the same folder again is a restart. Events can still be read afterwards."""
    source = Running(config, Station(folder, zone, **options))
    source.thread.start()
    try:
        yield source
    finally:
        source.station.stop.set()
        source.thread.join()
        source.context.end_watching()
    if source.error:
        raise source.error
