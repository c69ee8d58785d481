"""Keeps each read fish's features on disk, so that training reads its crops only once."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from weirwatch.classifier.backbones import Backbone
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Example
from weirwatch.classifier.features import Features, read_features
from weirwatch.classifier.fish_model import TRACK_BACKBONE, track_features
from weirwatch.errors import InputError

log = logging.getLogger(__name__)


def _name(crops: tuple[CropFile, ...], backbone: Backbone) -> str:
    digest = hashlib.sha256(backbone.name.encode())
    for crop in crops:
        digest.update(bytes([crop.facing_left]) + crop.path.read_bytes())
    return f"{digest.hexdigest()}.npz"


def _features(path: Path, crops: tuple[CropFile, ...], backbone: Backbone) -> Features:
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(path) as saved:
        return Features(backbone, *(array.astype(np.float32) for array in saved.values()))
    tracks = backbone is TRACK_BACKBONE
    features = track_features(crops) if tracks else read_features(crops, backbone, training=True)
    arrays = features.bodies, features.backs, features.fronts, features.covered
    with suppress(OSError):
        np.savez(path, *(array.astype(np.float16) for array in arrays))
    return features


def with_features(examples: list[Example], backbone: Backbone, folder: Path) -> list[Example]:
    """Leaves out a fish whose crops cannot be read, and forgets those no longer asked for."""
    folder.mkdir(parents=True, exist_ok=True)
    unused, seen = set(folder.iterdir()), []
    for example in examples:
        try:
            path = folder / _name(example.sighting.crops, backbone)
            features = _features(path, example.sighting.crops, backbone)
        except (InputError, OSError) as error:
            log.warning("a fish is left out of training: %s", error)
            continue
        unused.discard(path)
        seen.append(replace(example, sighting=replace(example.sighting, features=features)))
    for path in unused:
        path.unlink(missing_ok=True)
    return seen
