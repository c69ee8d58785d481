"""The columns that describe a carcass, in the words that crews use."""

from collections.abc import Mapping
from statistics import median
from typing import Final

from weirwatch.tables import Column, Table, key
from weirwatch_server.estimate.carcass.survey import Specimen
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.field_words import NOT_RECORDED, read_numbers

TAG_NAMES: Final = ("disc_tag", "disk_tag", "tag_id", "tag_number", "tag_no", "disc_tag_number")
_LENGTHS = ("fork_length", "length_mm", "fork_length_mm", "fl", "fl_mm")
_LENGTHS_CM = ("length_cm", "fork_length_cm", "fl_cm")
COLUMNS: Final = (
    Column("sex", aliases=("gender",), required=False),
    Column("length", aliases=_LENGTHS + _LENGTHS_CM, required=False),
    Column("clip", aliases=("ad_clip", "adipose_clip", "clipped", "ad_clipped"), required=False),
    Column("adipose", aliases=("adipose_fin", "ad_fin"), required=False),
    Column("condition", aliases=("carcass_status", "freshness", "fresh"), required=False),
    Column("spawn", aliases=("spawn_condition", "spawn_status", "spawned"), required=False),
)


def _words(yes: str, no: str) -> dict[str, bool]:
    return dict.fromkeys(yes.split(), True) | dict.fromkeys(no.split(), False)


_FLAGS = _words("true t yes y 1", "false f no n 0")
_FIN = _words(
    "clip clipped adclip adclipped adiposeclipped ad absent",
    "noclip unclipped notclipped nonclipped present intact",
)
_MEANINGS: Final = {
    "sex": _words("f female", "m male"),
    "clip": _FIN | _FLAGS,
    "adipose": _FIN | {word: not present for word, present in _FLAGS.items()},
    "condition": _FLAGS | _words("fresh f cleareye", "nonfresh notfresh nf decayed d old skeleton"),
    # A partly spawned female has spawned.
    "spawn": _FLAGS | _words("spawned spent s partial partiallyspawned", "unspawned notspawned"),
}


def read_specimens(table: Table, warnings: list[str]) -> list[Specimen]:
    """For a table that was read with COLUMNS."""
    female, clip, adipose, fresh, spawned = (
        _answers(table, name, meanings, warnings) for name, meanings in _MEANINGS.items()
    )
    clipped = clip if table.has("clip") else adipose
    return list(map(Specimen, female, _lengths_mm(table, warnings), clipped, fresh, spawned))


def _answers(
    table: Table, name: str, meanings: Mapping[str, bool], warnings: list[str]
) -> list[bool | None]:
    keys = {cell: key(cell or "") for cell in dict.fromkeys(table[name])}
    if strange := [
        repr(c[:30]) for c, k in keys.items() if k not in meanings and k not in NOT_RECORDED
    ]:
        warnings.append(f"{table.name}: in {name}, {some(strange)} was taken as not known.")
    return [meanings.get(keys[cell]) for cell in table[name]]


def _lengths_mm(table: Table, warnings: list[str]) -> list[float | None]:
    if not table.has("length"):
        return [None] * len(table)
    position = table.positions["length"]
    read_numbers(table, position, Column("length", "number", required=False, maximum=100_000))
    # 0 and -999 are both in use for "not measured".
    lengths = [length if length and length > 0 else None for length in table["length"]]
    known = list(filter(None, lengths))
    unit = key(table.header[position])[-2:]
    in_cm = unit == "cm" or (unit != "mm" and bool(known) and 25 < median(known) < 150)
    if in_cm and unit != "cm":
        warnings.append(f"{table.name}: lengths of about {median(known):g} were taken to be in cm.")
    return [length and length * (10 if in_cm else 1) for length in lengths]
