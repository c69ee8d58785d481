"""The one vocabulary of species and runs: common names, Latin names and agency codes."""

import re
import unicodedata
from functools import lru_cache
from typing import Final

# A word that names the species wherever it stands, as in "Chinook salmon (wild)".
_WORDS: Final = {
    "chinook": "chinook king tshawytscha chn chnk chin",
    "coho": "coho kisutch",
    "steelhead": "steelhead rainbow mykiss omykiss rbt sth sthd stlhd",
    "sockeye": "sockeye kokanee nerka sock",
    "chum": "chum keta",
    "pink": "pink gorbuscha humpy",
    "atlantic_salmon": "atlantic salar",
    "brown_trout": "brown trutta",
    "lamprey": "lamprey lmpry entosphenus lampetra petromyzon",
    "bull_trout": "btrout confluentus",
    "cutthroat": "cutthroat clarkii clarki",
    "dolly_varden": "dolly varden malma",
    "shad": "shad sapidissima",
}
# Names and codes that are sure only as the whole cell. The numbers are ADF&G's species codes.
_WHOLE_NAMES: Final = {
    "chinook": "cs, ck, ks, chk, chs, onts, spring salmon, 410",
    "coho": "co, coh, silver, silver salmon, onki, 430",
    "steelhead": "sh, stl, stt, onmy, 540",
    "sockeye": "sk, soc, red, red salmon, blueback, onne, 420",
    "chum": "cm, chm, dog, dog salmon, onke, 450",
    "pink": "pk, pnk, humpback, humpback salmon, humpies, ongo, 440",
    "brown_trout": "sea trout, bnt",
    "bull_trout": "bull trout",
    "dolly_varden": "dv, 530",
}
OTHER_FISH: Final = frozenset(
    {"pikeminnow", "minnow", "sucker", "hardhead", "carp", "bass", "catfish", "bullhead", "char"}
    | {"sunfish", "bluegill", "perch", "walleye", "pike", "whitefish", "brook", "grayling"}
    | {"sturgeon", "smelt", "eel", "chub", "dace", "blackfish", "sculpin", "stickleback"}
)
SPECIES_OF_WORD: Final = {word: name for name, words in _WORDS.items() for word in words.split()}
_SPECIES_OF_NAME: Final = {
    whole: name for name, names in _WHOLE_NAMES.items() for whole in names.split(", ")
}
_RESIDENT_FORMS: Final = {"kokanee", "rainbow"}
_OF_ANY_NAME: Final = {"salmon", "trout", "o", "oncorhynchus", "s", "salmo", "salvelinus"}
# "Not chinook" denies the species. "Chinook, not clipped" and "no ad" deny only the mark.
DENIAL: Final = re.compile(r"\b(not|non?|except|excluding|other than) (?!ad|cl|mark|fin|tag)")
DOUBT: Final = re.compile(r"\?|\b(possibl|probabl|maybe|likely)")

_RUNS: Final = {
    "spring": "spring sp spr",
    "summer": "summer su sum",
    "fall": "fall fa f autumn",
    "late fall": "latefall lf l lfall",
    "winter": "winter wi win w",
}
_RUN_OF: Final = {word: run for run, words in _RUNS.items() for word in words.split()}


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", text[:200]).casefold().strip()
    return re.findall(r"[^\W_]+|\?", re.sub(r"^(\d+)\.0+$", r"\1", plain))


def _of_word(word: str) -> str | None:
    return SPECIES_OF_WORD.get(word) or SPECIES_OF_WORD.get(word.removesuffix("s"))


@lru_cache(maxsize=4096)
def species_named(text: str) -> frozenset[str]:
    """Each species of the vocabulary that the text names, and does not deny or doubt."""
    words = _words(text)
    plain = " ".join(words)
    if whole := _SPECIES_OF_NAME.get(plain) or _SPECIES_OF_NAME.get(plain.removesuffix("s")):
        return frozenset([whole])
    if DOUBT.search(plain) or OTHER_FISH.intersection(words) or "hybrid" in words:
        return frozenset()  # a brown bullhead is no brown trout
    affirmed = DENIAL.split(plain)[0].split()
    return frozenset(filter(None, map(_of_word, affirmed)))


def known_species(text: str) -> str | None:
    """The one species that the text names, or None: `O. mykiss` and `STH` are `steelhead`."""
    named = species_named(text)
    return next(iter(named)) if len(named) == 1 else None


def is_known_fish(text: str) -> bool:
    """Whether the text plainly names one kind of fish, be it a salmon or a sucker."""
    return bool(known_species(text) or OTHER_FISH.intersection(_words(text)))


def species_word(text: str) -> str:
    """The vocabulary's word, or else the text's own in lower case with underscores."""
    return known_species(text) or "_".join(word for word in _words(text) if word != "?")


def wanted_species(text: str) -> str:
    """The word for the fish that a user asks to total.

    `King salmon` is `chinook`. But `kokanee` and `chinook_jack` ask for less than a species, and
    stay words of their own.
    """
    words = [word for word in _words(text) if word != "?"]
    named = [word for word in words if word not in _OF_ANY_NAME]
    whole = (
        " ".join(words).removesuffix("s") in _SPECIES_OF_NAME or " ".join(words) in _SPECIES_OF_NAME
    )
    if whole or (all(map(_of_word, named)) and not set(named) <= _RESIDENT_FORMS):
        return species_word(text)
    return "_".join(words)


def is_species(cell: str, species: str) -> bool:
    """Whether a cell names this species, however each is spelt."""
    if (wanted := wanted_species(species)) in _WORDS:
        return known_species(cell) == wanted
    plain, own = " ".join(_words(cell)), " ".join(_words(species))
    if plain.replace(" ", "") == own.replace(" ", ""):
        return True
    return f" {own} " in f" {DENIAL.split(plain)[0]} " and not DOUBT.search(plain)


def run_name(text: str) -> str:
    """A run in its one spelling: `Late-Fall run`, `LateFall` and `LF` are `late fall`."""
    words = [word for word in _words(text) if word != "?"]
    bare = [w for w in words if w not in ("run", "salmon") and not _of_word(w)] or words
    joined = "".join(bare)
    return _RUN_OF.get(joined) or _RUN_OF.get(joined.removesuffix("run")) or " ".join(bare)


def is_run(cell: str, run: str) -> bool:
    """`fall` names `Fall-run`, but not `Late fall`."""
    return run_name(cell) == run_name(run)
