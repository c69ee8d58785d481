"""Numbers, with either decimal mark and any thousands separator."""

import math
import re
import unicodedata
from collections.abc import Iterable

from weirwatch.tables.spelling import DecimalMark


def _form(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+|[0-9]+)"
    exponent = r"(?:[eE][+-]?[0-9]{1,3})?"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){exponent}")


_FORMS: dict[DecimalMark, re.Pattern[str]] = {"point": _form(".", ","), "comma": _form(",", ".")}
# Most cells: a decimal point that cannot be taken for a thousands separator.
_PLAIN = re.compile(r"-?(?:0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_TO_PLAIN = {
    "point": str.maketrans("", "", ", '\u2019"),
    "comma": str.maketrans(",", ".", ". '\u2019"),
}


def readings(cell: str) -> dict[DecimalMark, float]:
    """What the cell means under each decimal mark that can make sense of it."""
    if _PLAIN.fullmatch(cell):
        return {"point": float(cell)}
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return {}  # a footnote mark or a fraction would fold into further digits
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    divisor = 100 if cell.endswith("%") else 1
    cell = cell.removesuffix("%").rstrip()
    return {
        mark: float(cell.translate(_TO_PLAIN[mark])) / divisor
        for mark, form in _FORMS.items()
        if form.fullmatch(cell)
    }


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that some cell proves, by making sense with that mark alone."""
    shown: set[DecimalMark] = set()
    for cell in cells:
        if ("," in cell or "." in cell) and len(found := readings(cell)) == 1:
            shown.update(found)
    return shown


def parse_number(cell: str, mark: DecimalMark | None, *, whole: bool, points: bool) -> float:
    """`mark` is the one that the file shows; `points` says a lone point is taken as decimal."""
    if cell.isascii() and cell.isdigit() and len(cell) < 16:
        return float(cell)
    found = readings(cell)
    if not found:
        raise ValueError("is not a number")
    if len(found) == 1 or found["point"] == found["comma"]:
        value = next(iter(found.values()))
    elif points and "." in cell:
        value = found["point"]
    elif mark:
        value = found[mark]
    elif whole and "," in cell:
        value = found["point"]  # nobody writes a count with three decimals after a comma
    else:
        raise ValueError(
            f"could be {found['point']:g} or {found['comma']:g}; "
            "say which with --decimal point or --decimal comma"
        )
    if not math.isfinite(value) or abs(value) > 2**53:
        raise ValueError("is too large")
    if whole and not value.is_integer():
        raise ValueError("is not a whole number")
    return value
