"""Results that other commands printed with --json, or that the server stored, and typed numbers."""

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Final, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from weirwatch.errors import InputError
from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.reconcile.amounts import z_of
from weirwatch_server.estimate.reconcile.sources import Amount, Passage

MAX_BYTES: Final = 50_000_000
MAX_FISH: Final = 1e12
MAX_DAYS: Final = 4_000
Saved = Mapping[str, Any]
_Result = TypeVar("_Result", Amount, Passage, CarcassEstimate)
_NUMBER = r"(\d{1,3}(?:,\d{3})+|\d+(?:\.\d+)?)"
_TYPED: Final = re.compile(rf"\s*{_NUMBER}\s*(?:(?:\+/?-|±)\s*{_NUMBER})?\s*")
# A key that only each command's result has.
_MARKS: Final = {
    "ledger": "counter",
    "log_likelihood": "carcass",
    "efficiency": "trap",
    "effort_hours": "harvest",
    "natural": "hatchery",
    "findings": "reconcile",
}
_UNDESCRIBED: Final = {
    "level": 0.9,
    "seed": 0,
    "carcasses": 0,
    "recaptures": 0,
    "periods": [],
    "doubts": [],
    "warnings": [],
    "composition": {"fresh_only": False, "histogram": []}
    | dict.fromkeys(
        ("female", "clipped", "grilse", "prespawn_deaths", "lengths", "female_lengths")
    ),
}


def typed_number(text: str) -> Saved | None:
    """`120`, or `4200+-300` with a standard error."""
    if not (match := _TYPED.fullmatch(text)):
        return None
    estimate, se = (float(part.replace(",", "")) if part else None for part in match.groups())
    return {"estimate": estimate, "se": se}


def load_saved(path: Path) -> Saved | None:
    """None for a folder or a table. PowerShell's `>` writes UTF-16, which json recognises."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file, and it is not a number such as 420+-30")
    if path.is_dir():
        return None
    with path.open("rb") as stream:
        start = stream.read(200)
        if not start.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
            if path.suffix.lower() == ".json":
                raise InputError(f"{path.name}: it does not hold a result saved with --json")
            return None
        content = start + stream.read(MAX_BYTES)
    if len(content) > MAX_BYTES:
        raise InputError(f"{path.name}: it is over the limit of {MAX_BYTES // 10**6} MB")
    try:
        return dict(json.loads(content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: its JSON cannot be read: {error}") from None


@cache
def _reader(shape: Any) -> TypeAdapter[Any]:
    # Only a type that is not a dataclass may be given a configuration.
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    return TypeAdapter(tuple[shape], config=config)


def _read(shape: type[_Result], name: str, saved: Saved, *kinds: str) -> _Result:
    if isinstance(inner := saved.get("result"), dict):  # as the server keeps and serves it
        saved = inner | {key: saved[key] for key in ("lengths",) if key in saved}
    kind = next((kind for mark, kind in _MARKS.items() if mark in saved), kinds[0])
    if kind not in kinds:
        raise InputError(
            f"{name}: this is a {kind} result, and a {' or '.join(kinds)} one is needed"
        )
    if shape is CarcassEstimate and "periods" not in saved:
        saved = {**_UNDESCRIBED, **saved, "models": []}
    if (
        shape is Passage
        and saved.get("low") is None
        and isinstance(saved.get("estimate"), int | float)
    ):
        saved = {**saved, **_limits(saved["estimate"], saved.get("se"))}
    try:
        result: _Result = _reader(cast(type, shape)).validate_python([saved])[0]
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"][1:]))
        raise InputError(f"{name}: {where}: {fault['msg'].lower()}") from None
    _check(name, result)
    return result


def _limits(estimate: float, se: object) -> dict[str, float]:
    se = se if isinstance(se, int | float) else 0.0
    reach = z_of(0.9) * se
    return {"se": se, "low": estimate - reach, "high": estimate + reach, "level": 0.9}


def _check(name: str, result: Amount | Passage | CarcassEstimate) -> None:
    numbers = [n for n in (result.low, result.estimate, result.high) if n is not None]
    if numbers != sorted(numbers) or any(abs(n) > MAX_FISH for n in (*numbers, result.se or 0)):
        raise InputError(f"{name}: low, estimate and high must be in order, and under a trillion")
    negative = (result.estimate or 0) < 0 and not isinstance(result, Passage)
    if negative or (result.se or 0) < 0 or not 0.5 <= result.level < 1:
        raise InputError(f"{name}: estimate and se cannot be negative, and level is 0.5 to 0.999")
    dates = [day.date for day in result.days] if isinstance(result, Passage) else []
    if dates and (dates != sorted(set(dates)) or (dates[-1] - dates[0]).days > MAX_DAYS):
        raise InputError(
            f"{name}: its days must be in order, and within {MAX_DAYS:,} of each other"
        )


def passage_from(name: str, saved: Saved, kind: str) -> Passage:
    return _read(Passage, name, saved, kind)


def survey_from(name: str, saved: Saved) -> CarcassEstimate:
    return _read(CarcassEstimate, name, saved, "carcass")


def amount_from(name: str, saved: Saved, *kinds: str) -> Amount:
    return _read(Amount, name, saved, *kinds)
