"""Finds a network's weights on this computer, or fetches them from their makers' hub page."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Final

import httpx
from platformdirs import user_cache_path

from weirwatch.errors import WeirwatchError
from weirwatch.pretrained.catalogue import Weights
from weirwatch.pretrained.download import download, is_whole

log = logging.getLogger(__name__)

FOLDER_VARIABLE: Final = "WEIRWATCH_WEIGHTS"
HUB: Final = "https://huggingface.co"

_TIMEOUT: Final = httpx.Timeout(60, connect=5)


class MissingWeightsError(WeirwatchError):
    """A pretrained network's weights are not on this computer, and could not be fetched."""


def weights_folder() -> Path:
    """Where weights are kept: the folder that WEIRWATCH_WEIGHTS names, or the user's cache."""
    chosen = os.environ.get(FOLDER_VARIABLE)
    return Path(chosen) if chosen else user_cache_path("weirwatch", appauthor=False) / "weights"


def find_weights(weights: Weights, folder: Path | None = None) -> Path | None:
    """The checked file in `folder` or a subfolder, under any name that ends in .safetensors."""
    folder = folder or weights_folder()
    paths = [*folder.glob("*.safetensors"), *folder.glob("*/*.safetensors")]
    return next((path for path in paths if is_whole(path, weights)), None)


def fetch_weights(
    weights: Weights,
    folder: Path | None = None,
    advance: Callable[[float], None] = lambda share: None,
) -> Path:
    """The checked file, downloaded first if need be. Raises MissingWeightsError.

    HF_ENDPOINT names a mirror of the hub and HF_HUB_OFFLINE forbids it, as for the hub's own tools.
    """
    folder = folder or weights_folder()
    if path := find_weights(weights, folder):
        return path
    if os.environ.get("HF_HUB_OFFLINE", "").upper() in ("1", "ON", "YES", "TRUE"):
        raise missing(weights, folder, "HF_HUB_OFFLINE forbids a download")
    hub = (os.environ.get("HF_ENDPOINT") or HUB).rstrip("/")
    url = f"{hub}/{weights.repository}/resolve/{weights.revision}/model.safetensors"
    log.info("Fetching %s (%d MB) from %s", weights.title, round(weights.size / 1e6), hub)
    try:
        with httpx.Client(timeout=_TIMEOUT, follow_redirects=True) as client:
            return download(client, url, weights, folder, advance)
    except httpx.HTTPStatusError:
        cause = f"{hub} did not give them"
    except (httpx.HTTPError, httpx.InvalidURL):
        cause = f"{hub} could not be reached"
    except OSError as error:
        cause = f"they could not be saved there: {error.strerror}"
    except WeirwatchError as error:
        cause = str(error)
    raise missing(weights, folder, cause)


def missing(weights: Weights, folder: Path, cause: str = "") -> MissingWeightsError:
    """The error that says what is lacking, and how to get it."""
    state = "are damaged" if (folder / weights.file_name).exists() else "are not"
    return MissingWeightsError(
        f"the weights of {weights.title} {state} in {folder}{cause and ', and '}{cause}"
    )
