"""Uploads clips in pieces, so that a dropped link costs one piece and no more."""

import time
from pathlib import Path
from typing import Final

import httpx

from weirwatch.station_api import STATION_PATH, UploadState
from weirwatch.wire import ClipFile
from weirwatch_edge.link.budget import Budget
from weirwatch_edge.link.http import refusal, require_success
from weirwatch_edge.station import Station
from weirwatch_edge.storage.clips import StoredClip, is_intact

LEAST_PIECE: Final = 16_000
MOST_PIECE: Final = 1_000_000
QUICK_S: Final = 5.0
REST_S: Final = 3600.0  # for a clip that the server refuses
EVENTS_FIRST: Final = 100  # with more than these waiting, the link is left to them
_REFUSED: Final = (400, 404, 413, 422)


class _RefusedError(Exception):
    """It concerns one clip, and the others may still go."""


class ClipUploads:
    def __init__(self, station: Station, budget: Budget) -> None:
        self._station, self._budget = station, budget
        self._piece = LEAST_PIECE
        self._resting: dict[str, float] = {}
        self._received: dict[tuple[str, str], UploadState] = {}

    def start_again(self) -> None:
        """After a broken link, only the server knows what arrived."""
        self._piece, self._received = LEAST_PIECE, {}

    def send_piece(self, client: httpx.Client) -> bool:
        """One piece of the clip that matters most just now. False if there is nothing to do."""
        clips, now = self._station.clips, time.monotonic()
        self._resting = {name: until for name, until in self._resting.items() if until > now}
        waiting = clips.to_upload(len(self._resting) + 1)
        clip = next((clip for clip in waiting if clip.id not in self._resting), None)
        if clip is None or self._station.outbox.backlog() > EVENTS_FIRST:
            return False
        if not (room := self._budget.left("urgent clip" if clip.urgent else "clip")):
            return False
        try:
            if file := next(
                (f for f in clip.files if not self._state(client, clip, f).complete), None
            ):
                self._send(client, clip, file, min(room, self._piece))
                return True
            clips.mark_uploaded(clip.id)
        except _RefusedError as error:
            self._set_aside(clip, str(error))
        self._received = {key: was for key, was in self._received.items() if key[0] != clip.id}
        return True

    def _state(self, client: httpx.Client, clip: StoredClip, file: ClipFile) -> UploadState:
        if (clip.id, file.name) not in self._received:
            # A file that fits in one piece is not worth the question.
            small = file.size <= LEAST_PIECE and file.size <= self._budget.left("clip")
            self._received[clip.id, file.name] = (
                UploadState(received=0, complete=False)
                if small
                else _answer(client.get(_address(clip, file)))
            )
        return self._received[clip.id, file.name]

    def _send(self, client: httpx.Client, clip: StoredClip, file: ClipFile, most: int) -> None:
        offset = self._received[clip.id, file.name].received
        try:
            with self._path(clip, file).open("rb") as stream:
                stream.seek(offset)
                piece = stream.read(most)
        except OSError as error:
            raise _RefusedError(str(error)) from None
        if not piece and file.size:
            raise _RefusedError(f"{file.name} is cut short")
        self._budget.spend(len(piece))
        began = time.monotonic()
        response = client.put(_address(clip, file), params={"offset": offset}, content=piece)
        self._received[clip.id, file.name] = _answer(response)
        if time.monotonic() - began > 2 * QUICK_S:
            self._piece = max(self._piece // 2, LEAST_PIECE)
        elif time.monotonic() - began < QUICK_S and len(piece) == self._piece:
            self._piece = min(2 * self._piece, MOST_PIECE)

    def _path(self, clip: StoredClip, file: ClipFile) -> Path:
        return self._station.clips.folder / clip.id / file.name

    def _set_aside(self, clip: StoredClip, cause: str) -> None:
        if all(is_intact(self._path(clip, file), file.sha256) for file in clip.files):
            if not self._resting:
                self._station.notice(f"Clip {clip.id} was refused, and will be sent again: {cause}")
            self._resting[clip.id] = time.monotonic() + REST_S
        else:
            self._station.clips.delete(clip.id)
            self._station.notice(f"Clip {clip.id} is damaged or gone from the station's disk.")


def _address(clip: StoredClip, file: ClipFile) -> str:
    return f"{STATION_PATH}/clips/{clip.id}/{file.name}"


def _answer(response: httpx.Response) -> UploadState:
    if response.status_code in _REFUSED:
        raise _RefusedError(refusal(response))
    if response.status_code != 409:  # which says where to go on from
        require_success(response)
    return UploadState.model_validate_json(response.content)
