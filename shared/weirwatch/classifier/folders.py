"""Reads a folder of pictures with a subfolder for each label, and its optional labels.csv."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Final

from weirwatch.classifier.backbones import Backbone, training_backbone
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Example, Sighting, Traits
from weirwatch.classifier.features import read_features
from weirwatch.classifier.pictures import open_picture
from weirwatch.domain import UNIDENTIFIED, WORD_PATTERN
from weirwatch.errors import InputError
from weirwatch.tables import Column, Spelling, Table, TableFile, read_table

SUFFIXES: Final = frozenset({".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp"})
MAX_PICTURES: Final = 100_000

_ADIPOSE: Final = {
    **dict.fromkeys(("present", "intact", "unclipped"), "present"),
    **dict.fromkeys(("clipped", "absent"), "clipped"),
    **dict.fromkeys(("unknown", "cannot tell", "hidden"), "unknown"),
}
_COLUMNS: Final = (
    Column("file", aliases=("path", "filename", "image")),
    Column("label", aliases=("species", "class"), required=False),
    Column("video", aliases=("fish", "passage", "clip"), required=False),
    Column("camera", aliases=("device",), required=False),
    Column("length_cm", "number", required=False, minimum=0),
    Column("length_mm", "number", required=False, minimum=0),
    Column("depth_mm", "number", required=False, minimum=0),
    Column("adipose", required=False, choices=_ADIPOSE),
    Column("facing", required=False, choices={"left": "left", "right": "right"}),
    Column("review_chance", "number", required=False, minimum=1e-6, maximum=1),
    Column("simulated", "flag", required=False),
)
_DATE_IN_NAME: Final = re.compile(r"(?<!\d)((?:19|20)\d\d)-?([01]\d)-?([0-3]\d)")
_FRAME_IN_NAME: Final = re.compile(r"[-_ ]*(frame|crop)[-_ ]*\d+$", re.IGNORECASE)


@dataclass
class Folder:
    examples: list[Example] = field(default_factory=list)
    cameras: list[str | None] = field(default_factory=list)  # of each example
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)


def label_word(text: str) -> str:
    """`Brown Trout` as `brown_trout`."""
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    word = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
    return f"label_{word}" if word[:1].isdigit() else word


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().replace("\\", "/")


def _pictures(root: Path) -> list[Path]:
    if not root.is_dir():
        raise InputError(f"{root}: this is not a folder")
    found = []
    for label in root.iterdir():
        for path in label.rglob("*") if label.is_dir() else ():
            hidden = any(part.startswith((".", "__")) for part in path.relative_to(root).parts)
            if path.suffix.lower() in SUFFIXES and not hidden:
                found.append(path)
            if len(found) > MAX_PICTURES:
                raise InputError(f"{root}: it holds more than {MAX_PICTURES:,} pictures")
    if not found:
        raise InputError(f"{root}: it has no subfolder of pictures, such as chinook/0001.jpg")
    return sorted(found)


def _read_table(file: TableFile, warnings: list[str]) -> Table:
    def with_day(day: Column) -> Table:
        return read_table(file, [*_COLUMNS, day])

    names = Column("day", aliases=("date",), required=False)
    table = with_day(names)
    # Days that are only named, such as "day 3", still keep training and test apart.
    if all(re.fullmatch(r"\D*\d{0,4}\D*", day or "") for day in table["day"]):
        if any(table["day"]):
            warnings.append(f"{table.name}: the days are not dates, so run timing is not used.")
        return table
    return with_day(replace(names, kind="date"))


def _listed(
    root: Path, pictures: list[Path], spelling: Spelling, warnings: list[str]
) -> dict[Path, dict[str, Any]]:
    """The row of each picture that has one. A row may give a path, or a name that is unique."""
    tables = sorted(p for p in root.iterdir() if p.name.lower() in ("labels.csv", "labels.xlsx"))
    if not tables:
        return {}
    table = _read_table(TableFile(tables[0], spelling=spelling), warnings)
    warnings += table.warnings
    by_name: dict[str, list[Path]] = {}
    for path in pictures:
        by_name.setdefault(_key(path.name), []).append(path)
    rows: dict[Path, dict[str, Any]] = {}
    absent = moved = 0
    for index, row in enumerate(table.rows()):
        written = "/" + _key(row["file"])
        named = by_name.get(written.rpartition("/")[2], [])
        exact = [p for p in named if written.endswith("/" + _key(p.relative_to(root).as_posix()))]
        label = row["label"] and label_word(row["label"])
        labelled = [p for p in named if label_word(p.relative_to(root).parts[0]) == label]
        match exact or labelled or named:
            case []:
                absent += 1
            case [path] if rows.setdefault(path, row) == row:
                moved += bool(label) and path not in labelled
            case [_]:
                raise table.error(index, "an earlier row shares otherwise of this picture", "file")
            case _:
                raise table.error(index, "several pictures have this name: give its folder", "file")
    if not rows:
        raise InputError(f"{table.name}: no row names a picture that is in {root}")
    if absent:
        warnings.append(f"{table.name}: {absent} rows name no picture that is in the folder.")
    if moved:
        warnings.append(f"{table.name}: {moved} labels differ from their subfolder, which holds.")
    if unlisted := len(pictures) - len(rows):
        warnings.append(f"{table.name}: {unlisted} pictures have no row, and are left out.")
    return rows


def _day_in(name: str) -> date | None:
    for found in _DATE_IN_NAME.finditer(name):
        with suppress(ValueError):
            return date(*map(int, found.groups()))
    return None


def _example(label: str, video: str, rows: list[tuple[Path, dict[str, Any]]]) -> Example:
    def first(name: str) -> Any:
        return next((row[name] for _, row in rows if row.get(name) is not None), None)

    day = first("day")
    length = first("length_cm") or (first("length_mm") or 0) / 10 or None
    traits = Traits(day if isinstance(day, date) else None, length, first("depth_mm"))
    crops = tuple(CropFile(path, row.get("facing") == "left") for path, row in rows)
    weight = 1 / (first("review_chance") or 1)
    return Example(Sighting(traits, crops), label, first("adipose"), weight, str(day or video))


def read_folder(root: Path, spelling: Spelling | None = None) -> Folder:
    """A fish is the pictures of one label in one video."""
    folder, pictures = Folder(), _pictures(root)
    listed = _listed(root, pictures, spelling or Spelling(), folder.warnings)
    dated = any(row["day"] for row in listed.values())
    fish: dict[tuple[str, str, Any], list[tuple[Path, dict[str, Any]]]] = {}
    for path in sorted(listed) or pictures:
        row, inner = dict(listed.get(path, {})), path.relative_to(root)
        stem = inner.with_name(_FRAME_IN_NAME.sub("", path.stem) or path.stem)
        video = row.get("video") or (inner.parent if len(inner.parts) > 2 else stem).as_posix()
        row["day"] = row["day"] if dated else _day_in(video)
        if not re.fullmatch(WORD_PATTERN, label := label_word(inner.parts[0])):
            raise InputError(
                f"{root / inner.parts[0]}: a label has 1 to 40 Latin letters or digits"
            )
        if label != UNIDENTIFIED:
            fish.setdefault((label, video, row["day"]), []).append((path, row))
        folder.simulated |= bool(row.get("simulated"))
    for (label, video, _), rows in fish.items():
        folder.examples.append(_example(label, video, rows))
        folder.cameras.append(rows[0][1].get("camera"))
    if undated := sum(day is None for _, _, day in fish):
        folder.warnings.append(
            f"{undated} of {len(fish)} fish have no day, so a test cannot keep days apart and will "
            "flatter the model. Give file, video and day in labels.csv."
        )
    elif not dated:
        folder.warnings.append("No labels.csv gives days, so they are taken from the files' names.")
    return folder


def _readable(crops: tuple[CropFile, ...], warnings: list[str]) -> Iterator[CropFile]:
    for crop in crops:
        try:
            open_picture(crop.path)
        except InputError as error:
            warnings.append(f"{error}. It is left out.")
        else:
            yield crop


def read_pictures(
    folder: Folder,
    backbone: Backbone | None = None,
    *,
    features: bool = True,
    advance: Callable[[float], None] = lambda share: None,
) -> Folder:
    """The folder without the pictures that cannot be read, and with the features of the rest.

    With no `backbone`, it takes the best that this computer has.
    """
    seen = Folder(simulated=folder.simulated, warnings=list(folder.warnings))
    if features and not backbone:
        backbone, warning = training_backbone()
        seen.warnings += [warning] if warning else []
    fin = any(example.adipose for example in folder.examples)
    for example, camera in zip(folder.examples, folder.cameras, strict=True):
        if crops := tuple(_readable(example.sighting.crops, seen.warnings)):
            found = read_features(crops, backbone, fin=fin, training=True) if backbone else None
            sighting = Sighting(example.sighting.traits, crops, found)
            seen.examples.append(replace(example, sighting=sighting))
            seen.cameras.append(camera)
        advance(1 / len(folder.examples))
    if not seen.examples:
        cause = f": {seen.warnings[-1]}" if folder.examples else ""
        raise InputError(f"there is no readable picture of an identified fish{cause}")
    return seen
