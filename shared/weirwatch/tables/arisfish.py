"""The text file in which ARISFish and DIDSON's software export one recording's marked fish.

It is given as the table that such files make when merged: a row for each mark, or one empty row.
"""

import re
from typing import Final

from weirwatch.tables.file import Problem, TableError

HEADER: Final = ["Date", "StartTime", "EndTime", "Dir", "Length", "Time", "Species", "N"]
_TITLE: Final = re.compile(rb"^\*\*\* Manual Marking \(Manual Sizing", re.MULTILINE)
_STAMP: Final = re.compile(r"(\d{4}-\d\d-\d\d)_(\d\d)(\d\d)(\d\d)")
# File, Total, Frame#, Dir, R, Theta, L, dR, L/dR, Aspect, Time and Date; then words with spaces.
_MARK: Final = re.compile(
    r"\s*(?:\d+\s+){3}(\S+)\s+(?:\S+\s+){2}(\S+)\s+(?:\S+\s+){3}(\S+)\s+\S+(.*)"
)
_REST: Final = re.compile(r"\d\s+([^\d<]*?)\s*\S+\s+<[^>]*>\s+\d+\s+(\d+)")  # species, motion, Q, N


def is_marks_export(content: bytes) -> bool:
    return bool(_TITLE.search(content, 0, 5000))


def marks_rows(name: str, content: bytes) -> list[tuple[int, list[str]]]:
    """Its header, and each mark with the line that it stands on."""
    text = content.decode()

    def source(field: str) -> str:
        found = re.findall(rf"^[ \t\d]*Source File {field}:[ \t]*(\S[^\r\n]*)", text, re.MULTILINE)
        if len(found) > 1:
            raise TableError(name, "it holds the marks of several recordings; export one a file")
        return str(found[0]).strip() if found else ""

    # The name has a 24-hour clock, and the text may not.
    stamp = _STAMP.search(name) or _STAMP.search(re.split(r"[/\\]", source("Name"))[-1])
    start = [stamp[1], ":".join(stamp.groups()[1:])] if stamp else [source("Date"), source("Start")]
    recording = [*start, source("End")]
    rows, marking = [], False
    for line, written in enumerate(text.splitlines(), start=1):
        if written.startswith("***"):
            marking = "Manual Marking" in written
        elif marking and written.strip()[:1].isdigit():
            if not (mark := _MARK.match(written)):
                raise TableError(name, [Problem("this mark cannot be read", line)])
            rest = _REST.search(mark[4][:400])
            rows.append(
                (line, [*recording, *mark.groups()[:3], *(rest.groups() if rest else ("", ""))])
            )
    return [(0, HEADER), *(rows or [(1, [*recording, "", "", "", "", ""])])]
