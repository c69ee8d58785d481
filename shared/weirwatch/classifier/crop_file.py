"""One picture of one fish, on disk."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class CropFile:
    path: Path
    facing_left: bool = False
