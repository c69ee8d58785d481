"""Brings a station to the model that the server names. The judge switches at its next passage."""

import hashlib
from pathlib import Path
from typing import Final

import httpx

from weirwatch.errors import WeirwatchError
from weirwatch.station_api import STATION_PATH, ModelFile
from weirwatch_edge.station import AGENT, Station

KEPT_MODELS: Final = 3  # so that rolling back needs no download


def _is_whole(path: Path, wanted: ModelFile) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == wanted.sha256


def _download(station: Station, client: httpx.Client, wanted: ModelFile, partial: Path) -> bool:
    """Goes on from where an earlier try broke off. False if the agent stops first."""
    have = partial.stat().st_size if partial.exists() else 0
    if have >= wanted.size:
        return True
    address, rest = f"{STATION_PATH}/models/{wanted.sha256}", {"Range": f"bytes={have}-"}
    with client.stream("GET", address, headers=rest) as response:
        response.raise_for_status()
        with partial.open("ab" if response.status_code == 206 else "wb") as stream:
            for piece in response.iter_bytes():
                stream.write(piece)
                if station.stop.is_set():
                    return False
                if stream.tell() > wanted.size:
                    break
    return True


def follow_model(station: Station, client: httpx.Client, wanted: ModelFile | None) -> None:
    """None means the day-one rules. After an error, the model in use stays: call it again."""
    current = station.outbox.recall(AGENT, "model")
    if (current and current["sha256"]) == (wanted and wanted.sha256):
        return
    if wanted is None:
        station.commit(state={"model": None})
        return
    path = station.folder / "models" / f"{wanted.sha256}.model"
    path.parent.mkdir(exist_ok=True)
    if not _is_whole(path, wanted):
        partial = path.with_suffix(".part")
        if not _download(station, client, wanted, partial):
            return
        if not _is_whole(partial, wanted):
            partial.unlink(missing_ok=True)
            raise WeirwatchError(f"the model {wanted.name} arrived damaged, and is fetched again")
        partial.replace(path)
    path.touch()
    place = path.relative_to(station.folder).as_posix()
    station.commit(state={"model": {"name": wanted.name, "sha256": wanted.sha256, "path": place}})
    others = sorted(set(path.parent.iterdir()) - {path}, key=lambda file: -file.stat().st_mtime)
    for old in others[KEPT_MODELS - 1 :]:
        old.unlink()
