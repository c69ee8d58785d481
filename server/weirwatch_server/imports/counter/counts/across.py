"""What the headings of a wide table stand for: years, species, hours or banks."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from typing import Final

from weirwatch.species import OTHER_FISH, SPECIES_OF_WORD, known_species, wanted_species
from weirwatch.tables import key
from weirwatch.tables.dates import looks_like_date, parse_clock


@dataclass(frozen=True)
class Series:
    """One column of counts, and what its heading says of them."""

    position: int
    year: int | None = None
    species: str | None = None
    stage: str | None = None
    direction: str | None = None
    device: str | None = None
    minute: int | None = None  # of the day, or of the shift
    part: str = ""  # "wild" or "spring", if it counts only some of the species; or "total"


Headings = Mapping[int, str]
_YEAR: Final = re.compile(
    r"(?:(?:x|y|yr|year|[brfw]y|n|count|daily)[ _.]?)?((?:19|20)\d\d)(?:\.0|[-/_.](?:19|20)?\d\d)?"
    r"(?:[ _]?(?:count|daily)|:\w+:(\w+)(?: \(.*\))?)?\W*"  # or DART's 2024:BON:Chin (fish/day)
)
# Each is one way to divide a species' fish, so only the columns of one may be added.
_PARTITIONS: Final = (
    ("wild", "hatchery", "natural"),
    ("clipped", "unclipped", "marked", "unmarked"),
    ("spring", "summer", "fall", "winter", "early", "late"),
    ("day", "night", "daytime", "nighttime"),
    ("male", "males", "female", "females"),
)
_ROLES: Final = {
    "stage": dict.fromkeys(("jack", "jacks", "jill", "jills", "grilse"), "grilse")
    | dict.fromkeys(("adult", "adults"), "adult"),
    "direction": {"up": "up", "upstream": "up", "down": "down", "downstream": "down"},
    "part": dict.fromkeys(("total", "all", "combined"), "total")
    | {word: word for words in _PARTITIONS for word in words},
}
_FILLERS: Final = frozenset(
    {"daily", "count", "counts", "net", "n", "no", "num", "number", "of", "passage", "escapement"}
    | {"fish", "passed", "salmon", "trout", "o", "oncorhynchus", "salmo", "pacific", "american"}
)
_SIDE: Final = re.compile(
    r"(?:(l|r|lt|rt)bank|(l|r)b|(left|right|north|south|east|west|near|far)"
    r"(?:bank|shore|side|tower|ladder|channel|fishway|weir)?|((?:bank|ladder|tower|channel)[a-d1-9]))"
    r"(?:count|net)?(up|down)?(?:stream)?"
)
_BANKS: Final = {"l": "left", "lt": "left", "r": "right", "rt": "right"}
_HOUR: Final = re.compile(
    r"(?:(?:period|hour|hr|h|p|x|t)[ ._]?)?(\d{1,4}(?:[:.]\d\d){0,2}(?: ?[ap]m)?) ?(?:h|hrs?)?"
    r"(?: ?(?:-|\u2013|to) ?\d[\d:. apm]*)?"
)


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading[:80]).casefold().split())


def year_of(heading: str) -> int | None:
    found = _YEAR.fullmatch(_plain(heading))
    return int(found[1]) if found else None


def is_row_of_years(cells: Sequence[str], fewest: int) -> bool:
    """Years, and no other number or date, which would make it a row of data."""
    if len(set(filter(None, map(year_of, cells)))) < fewest:
        return False
    return not any(looks_like_date(cell) and not year_of(cell) for cell in cells)


def years(headings: Headings, target: str) -> list[Series]:
    series = []
    for at, name in headings.items():
        if found := _YEAR.fullmatch(_plain(name)):
            named = species_series(at, found[2] or target, target)
            if not found[2] or (named and named.species == target and not named.part):
                series.append(Series(at, year=int(found[1]), stage=named.stage if named else None))
    return series


def species_series(position: int, heading: str, target: str) -> Series | None:
    """`Jack Chinook`, `JChin` and `coho_down` are counts; `Chinook Run` and `Chin10Yr` are not."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    roles, rest = dict[str, str](), list[str]()
    for word in re.findall(r"[^\W_]+", text):
        if word not in SPECIES_OF_WORD and word[0] in "jw" and word[1:] in SPECIES_OF_WORD:
            roles |= {"stage": "grilse"} if word[0] == "j" else {"part": "wild"}
            word = word[1:]
        role = next((role for role, words in _ROLES.items() if word in words), None)
        roles |= {role: _ROLES[role][word]} if role else {}
        rest += [word] * (role is None)
    named = [word for word in rest if word not in _FILLERS]
    if named and key(target) in ("".join(rest), "".join(named)):
        species: str | None = target
    elif all(
        word.removesuffix("s") in SPECIES_OF_WORD or word in SPECIES_OF_WORD for word in named
    ):
        species = known_species(" ".join(named))
    elif len(named) <= 2 and named[-1].removesuffix("s") in {*OTHER_FISH, "other"}:
        species = "other"
    else:
        species = known_species(" ".join(named + ["trout"] * ("trout" in rest)))
        species = species if len(named) == 1 and len(named[0]) > 2 and named[0].isalpha() else None
    if not species:
        return None
    species = target if species == wanted_species(target) else species
    stage, direction, part = roles.get("stage"), roles.get("direction"), roles.get("part", "")
    return Series(position, species=species, stage=stage, direction=direction, part=part)


def species(headings: Headings, target: str) -> list[Series]:
    found = (species_series(at, name, target) for at, name in headings.items())
    series = [one for one in found if one]
    return series if any(one.species != "other" for one in series) else []


def counted_once(series: Sequence[Series]) -> list[Series]:
    """Of one species' columns, those that hold each fish once: DART's wild are in its whole."""
    kinds = defaultdict(list)
    for one in series:
        kinds[one.part if one.part in ("", "total") else "some"].append(one)
    whole = kinds[""]
    if any(one.direction for one in whole) and any(not one.direction for one in whole):
        whole = [one for one in whole if not one.direction]
    if any(one.stage == "adult" for one in whole):
        return [one for one in whole if one.stage]
    jacks = [one for one in whole if one.stage]
    if len(jacks) < len(whole):
        return [replace(one, stage=one.stage or "adult") if jacks else one for one in whole]
    parts = ([one for one in kinds["some"] if one.part in words] for words in _PARTITIONS)
    return kinds["total"][:1] or [*max(parts, key=len), *jacks]


def devices(headings: Headings, target: str) -> list[Series]:
    found = []
    for at, name in headings.items():
        if side := _SIDE.fullmatch(key(name)):
            word = next(filter(None, side.groups()))
            found.append(Series(at, device=_BANKS.get(word, word), direction=side[5]))
    return found if len({one.device for one in found}) > 1 else []


def hours(headings: Headings, target: str) -> list[Series]:
    """`0` to `23`, `1` to `24`, `06:00`, `0600-0700`, or a shift's `Period 1`, `2`, `3`."""
    clocks = {
        at: m[1]
        for at, name in headings.items()
        if (m := _HOUR.fullmatch(_plain(name).rstrip(".")))
    }
    packed = any(clock.isdecimal() and len(clock) > 2 for clock in clocks.values())
    try:
        times = {at: parse_clock(clock, packed=packed) for at, clock in clocks.items()}
    except ValueError:
        return []
    minutes = [time // timedelta(minutes=1) for time in times.values()]
    steps = {(after - before) % 1440 for before, after in pairwise(minutes)}
    if len(times) < 3 or len(steps) > 2 or 0 in steps:
        return []
    ending = min(steps) * (max(minutes) == 1440)  # each heading is its hour's end
    return [Series(at, minute=minute - ending) for at, minute in zip(times, minutes, strict=True)]


ACROSS: Final[Mapping[str, Callable[[Headings, str], list[Series]]]] = {
    "years": years,
    "hours": hours,
    "devices": devices,
    "species": species,
}
