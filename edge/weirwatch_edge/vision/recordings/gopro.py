"""A GoPro cuts a recording into chapters, and writes the first one's time in all of them."""

import re
from pathlib import Path
from typing import Final, NamedTuple

# GOPR0123 is followed by GP010123; from the HERO6 on, GX010123 is followed by GX020123.
_NAME: Final = re.compile(r"(?:GOPR|G(?P<codec>[PHX])(?P<chapter>\d\d))(?P<number>\d{4})", re.I)


class Chapter(NamedTuple):
    recording: str
    number: int  # from 0


def chapter_of(path: Path) -> Chapter | None:
    """None for a file that is not named as a GoPro names them."""
    if not (match := _NAME.fullmatch(path.stem)):
        return None
    early = (match["codec"] or "P").upper() == "P"
    return Chapter(match["number"], int(match["chapter"] or 0) - (not early))


def earlier_chapters(path: Path) -> list[Path]:
    """Those that lie beside this one, in order."""
    own = chapter_of(path)
    if own is None or own.number <= 0:
        return []
    beside = path.parent.glob(f"[Gg]???{own.recording}{path.suffix}")
    chapters = {chapter.number: other for other in beside if (chapter := chapter_of(other))}
    return [other for number, other in sorted(chapters.items()) if number < own.number]
