"""Where `weirwatch edge sniff` gets its bytes. Looking at a station's port loses it no fish."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from weirwatch.errors import InputError
from weirwatch_edge.service import agent_is_running, sole_agent
from weirwatch_edge.sources.serial_port import READ_S, SerialPort
from weirwatch_edge.sources.vaki_config import VakiSerialConfig
from weirwatch_edge.sources.vaki_serial import GATHER_S
from weirwatch_edge.storage.journal import START, Journal, JournalWriter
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
    folder, own = source.journal_folder(data), load_profile(source.profile)
    if agent_is_running(data):
        if settings != source.port_settings(own):
            raise InputError(f"the agent has {source.port}; stop it to try other port settings")
        yield from _follow(Journal(folder))
    else:
        if hasattr(os, "geteuid") and data.exists() and data.stat().st_uid != os.geteuid():
            # The agent could not go on with a journal that another user had begun.
            raise InputError(f"{data} is another user's; run this as the user that runs the agent")
        profile, limit = own.as_json(), source.journal_mb * 1e6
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
