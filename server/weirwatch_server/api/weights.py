"""Hands a pretrained network's weights to stations that cannot reach the model hub."""

import logging
import threading
from typing import Final

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from weirwatch.pretrained.catalogue import CATALOGUE, Weights
from weirwatch.pretrained.weights import MissingWeightsError, find_weights, obtain_weights
from weirwatch_server.core.fields import Line
from weirwatch_server.http_common.access import StationId

log = logging.getLogger(__name__)

router = APIRouter()
_fetching: Final = threading.Lock()


def _fetch(weights: Weights) -> None:
    try:
        obtain_weights(weights)
    except MissingWeightsError as error:
        log.warning("a station asks for a network, but %s", error)
    finally:
        _fetching.release()


@router.get("/station/weights/{name}")
def fetch_weights(_station: StationId, name: Line) -> FileResponse:
    """A network's weights. A Range header resumes a download.

    A server that lacks them answers 503, and fetches them from the hub for the next try.
    """
    if (weights := CATALOGUE.get(name)) is None:
        raise HTTPException(404, "There is no such network.")
    if path := find_weights(weights):
        return FileResponse(path, media_type="application/octet-stream")
    if _fetching.acquire(blocking=False):
        threading.Thread(target=_fetch, args=[weights], name="weights", daemon=True).start()
    raise HTTPException(503, f"The server does not have the weights of {weights.title} yet.")
