"""A site's own detector, which the layer above this one loads."""

from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name

from weirwatch_edge.vision.detector import Detector


@lru_cache(maxsize=4)
def site_detector(manifest: Path | None) -> Detector | None:
    if manifest is None:
        return None
    detector: Detector = resolve_name("weirwatch_edge.classify.detector:load_detector")(manifest)
    return detector
