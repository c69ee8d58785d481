"""What a reader's category means. Categories are free text: cut at 20 characters, and misspelt."""

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import Final, Literal, NamedTuple

from weirwatch.domain import NOT_FISH, SPECIES, UNIDENTIFIED, Adipose
from weirwatch.species import DENIAL, DOUBT, OTHER_FISH, SPECIES_OF_WORD, known_species


class Category(NamedTuple):
    species: str
    adipose: Adipose = "unknown"
    match: Literal["known", "guessed", "unknown"] = "known"


_NAMES: Final = {
    "other": "other nonsalmonid outmigrant smolt juvenile",
    NOT_FISH: "notfish debris false otter beaver mink muskrat raccoon turtle bird duck merganser "
    "cormorant bubble air turbulence leaf leaves stick weed vegetation malfunction error test "
    "noise",
}
_SPECIES_OF: Final = {word: name for name, words in _NAMES.items() for word in words.split()}
_SPECIES_OF.update(dict.fromkeys(sorted(OTHER_FISH), "other"))
_SPECIES_OF.update({w: name if name in SPECIES else "other" for w, name in SPECIES_OF_WORD.items()})
_VAGUE: Final = re.compile(
    r"unid.*|unk.*|undet.*|generic|flag(ged)?|review|unsorted|salmon(ids?)?|trout|fish"
)
_ADIPOSE: Final[tuple[tuple[Adipose, re.Pattern[str]], ...]] = (
    ("present", re.compile(r"\b(un|non?|not) ?(ad(ipose)? ?)?(fin )?(cl|mark)|\bintact|\bpresent")),
    ("unknown", re.compile(r"\b(unk|und|unid)|\b(ad|adipose|clip) u")),
    ("clipped", re.compile(r"\b(ad ?)?clip|\bad(ipose)? (c|abs)|\bno ad|\bmarked")),
    ("unknown", re.compile(r"\bad(ip.*)?\b")),
)
_SALMONIDS: Final = frozenset(SPECIES) - {"lamprey", "other", UNIDENTIFIED, NOT_FISH}


@lru_cache(maxsize=4096)
def read_category(text: str) -> Category:
    """A category that cannot be understood is an unidentified fish, and says so in `match`."""
    plain = " ".join(re.findall(r"[^\W\d_]+|\?", text[:200].casefold()))
    plain = re.sub(r"\b(not?|non) (an? )?fish", "notfish", plain)
    plain = re.sub(r"\b(not|non) salmonids?", "nonsalmonid", plain)
    words = [word if word in _SPECIES_OF else word.removesuffix("s") for word in plain.split()]
    named = {_SPECIES_OF[word] for word in words if word in _SPECIES_OF}
    if not named and (coded := known_species(text)):
        named = {coded if coded in SPECIES else "other"}
    vague = [word for word in words if _VAGUE.fullmatch(word)]
    match: Literal["known", "guessed"] = "known"
    if not named:
        named = {name for word in words if word not in vague and (name := _nearest(word))}
        match = "guessed" if named else "known"
    if len(named) == 2 and "other" in named and "other" not in words:
        named = {"other"}  # brown bullhead, rainbow smelt, chinook smolt
    if DENIAL.search(plain) or len(named) > 1:
        return Category(UNIDENTIFIED, match="unknown")
    if not named:
        known = not words or any(word not in ("fish", "salmon", "trout") for word in vague)
        known = known or len(vague) == len(words)
        return Category(UNIDENTIFIED, _adipose(plain, "unknown"), "known" if known else "unknown")
    (species,) = named
    if species in _SALMONIDS and DOUBT.search(plain):
        return Category(UNIDENTIFIED, match="unknown")
    # Readers name the clipped fish, and leave the plain name for those with the fin.
    adipose = _adipose(plain, "present") if species in _SALMONIDS else "unknown"
    return Category(species, adipose, match)


def _nearest(word: str) -> str | None:
    """The species of a word that is cut short or misspelt."""
    if len(word) < 4:
        return None
    close = [known for known in _SPECIES_OF if known.startswith(word)]
    close = close or get_close_matches(word, _SPECIES_OF, n=1, cutoff=0.82)
    return _SPECIES_OF[close[0]] if close else None


def _adipose(plain: str, otherwise: Adipose) -> Adipose:
    return next((state for state, words in _ADIPOSE if words.search(plain)), otherwise)
