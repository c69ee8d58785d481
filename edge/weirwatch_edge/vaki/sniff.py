"""Where `weirwatch edge sniff` gets its bytes. Looking at a station's port loses it no fish."""

import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from weirwatch_edge.journal import START, Journal, JournalWriter
from weirwatch_edge.service import agent_is_running, sole_agent
from weirwatch_edge.sources.serial_port import READ_S, SerialPort
from weirwatch_edge.sources.vaki_serial import GATHER_S, VakiSerialConfig
from weirwatch_edge.vaki.profile import PortSettings, load_profile

Bytes = Iterator[tuple[bytes, datetime]]  # empty at times, so that the reader can stop


def from_port(name: str, settings: PortSettings) -> Bytes:
    with closing(SerialPort(name, settings)) as port:
        while True:
            yield port.read(), datetime.now(UTC)
            time.sleep(GATHER_S)


def from_journal(journal: Journal) -> Bytes:
    return ((chunk.data, chunk.at) for chunk in journal.chunks())


def from_station(source: VakiSerialConfig, data: Path, settings: PortSettings) -> Bytes:
    """Follows a running agent's journal, or else writes the journal for the agent to read."""
    folder = source.journal_folder(data)
    if agent_is_running(data):
        yield from _follow(Journal(folder))
    else:
        profile, limit = load_profile(source.profile).as_json(), source.journal_mb * 1e6
        with sole_agent(data), closing(JournalWriter(folder, profile, limit)) as journal:
            for piece, at in from_port(source.port, settings):
                if piece:
                    journal.append(piece, at)
                yield piece, at


def _follow(journal: Journal) -> Bytes:
    files = journal.files()
    position = (files[-1].name, files[-1].stat().st_size) if files else START
    while True:
        yield b"", datetime.now(UTC)
        time.sleep(READ_S)
        for chunk in journal.chunks(position):
            position = chunk.after
            yield chunk.data, chunk.at
