"""The evidence on one season, as tables. Times are naive, and local to the site."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal, Self

import numpy as np
import pandas as pd

from weirwatch.errors import InputError

Kind = Literal["text", "time", "number", "flag"]
REQUIRED: Final = object()

_SPAN: Final[dict[str, tuple[Kind, Any]]] = {
    "start": ("time", REQUIRED),
    "end": ("time", REQUIRED),
    "device": ("text", ""),
}

# Table -> column -> its kind, and the value of a blank cell or an absent column.
SCHEMA: Final[Mapping[str, Mapping[str, tuple[Kind, Any]]]] = {
    "passages": {
        "id": ("text", REQUIRED),
        "time": ("time", REQUIRED),
        "device": ("text", ""),
        "direction": ("text", REQUIRED),
        "species": ("text", ""),
        "confidence": ("number", np.nan),
        "adipose": ("text", "unknown"),
        "length_cm": ("number", np.nan),
        "review_chance": ("number", np.nan),
        "depth_mm": ("number", np.nan),
        "speed_m_s": ("number", np.nan),
        "position": ("number", np.nan),
        "model": ("text", ""),
        "flagged": ("flag", False),
        "clip_lost": ("flag", False),
    },
    "daily": {
        "date": ("time", REQUIRED),
        "count": ("number", np.nan),
        "device": ("text", ""),
        "operating_fraction": ("number", 1.0),
        "adipose": ("text", "unknown"),
        "stage": ("text", "unknown"),
    },
    "periods": {
        "start": ("time", REQUIRED),
        "minutes": ("number", REQUIRED),
        "count": ("number", np.nan),
        "device": ("text", ""),
        "species": ("text", ""),
        "direction": ("text", "net"),
    },
    "reviews": {
        "passage_id": ("text", REQUIRED),
        "reader": ("text", ""),
        "species": ("text", REQUIRED),
        "up": ("number", 0.0),
        "down": ("number", 0.0),
        "role": ("text", "reader"),
        "adipose": ("text", "unknown"),
        "certainty": ("text", ""),
        "stage": ("text", "unknown"),
        "length_cm": ("number", np.nan),
        "added": ("flag", False),
        "hand_picked": ("flag", False),
    },
    "trials": {
        "date": ("time", REQUIRED),
        "true_count": ("number", REQUIRED),
        "device_count": ("number", REQUIRED),
        "device": ("text", ""),
        "basis": ("text", "reviewed"),
        "direction": ("text", "up"),
    },
    "outages": {**_SPAN, "reason": ("text", "")},
    "conditions": {
        "date": ("time", REQUIRED),
        "flow_cfs": ("number", np.nan),
        "turbidity_ntu": ("number", np.nan),
        "temperature_c": ("number", np.nan),
    },
    "bypass": {
        "date": ("time", REQUIRED),
        "through": ("number", REQUIRED),
        "around": ("number", REQUIRED),
    },
    "fallback": {"ascents": ("number", REQUIRED), "repeats": ("number", REQUIRED)},
    "devices": {"device": ("text", REQUIRED), "ladder": ("text", ""), "kind": ("text", "")},
    "watched": _SPAN,
    "breaches": {**_SPAN, "reason": ("text", "")},
    "motion": {
        "id": ("text", REQUIRED),
        "time": ("time", REQUIRED),
        "device": ("text", ""),
        "reason": ("text", "quiet"),
        "chance": ("number", 1.0),
    },
    "history": {"date": ("time", REQUIRED), "count": ("number", np.nan)},
    "redds": {"date": ("time", REQUIRED), "count": ("number", REQUIRED)},
}

_DTYPES: Final[dict[Kind, Any]] = {
    "text": object,
    "time": "datetime64[us]",
    "number": float,
    "flag": bool,
}
_WORDS: Final = {
    ("passages", "direction"): {"up", "down"},
    ("periods", "direction"): {"up", "down", "net"},
    ("reviews", "role"): {"reader", "senior"},
    ("trials", "basis"): {"raw", "reviewed"},
    ("trials", "direction"): {"up", "down"},
    ("motion", "reason"): {"quiet", "doubtful"},
}
_SHARES: Final = {"confidence", "review_chance", "operating_fraction", "chance"}
_TALLIES: Final = {
    *("up", "down", "true_count", "device_count", "through", "around", "ascents", "repeats")
}
_LARGEST: Final = 1e12
PERIOD_MINUTES: Final = (0.1, 1440.0)  # the shortest and the longest sampled period


def _column(table: str, name: str, frame: pd.DataFrame) -> "pd.Series[Any]":
    kind, default = SCHEMA[table][name]
    if name not in frame:
        if default is REQUIRED:
            raise InputError(f"{table}: the column {name} is missing")
        # Repeated, a word is one string. np.full would make a new one for each row.
        return pd.Series(np.array([default], _DTYPES[kind]).repeat(len(frame)), dtype=_DTYPES[kind])
    given = frame[name]
    blank = given.isna().to_numpy()
    if default is REQUIRED and blank.any():
        raise InputError(f"{table}, row {blank.argmax() + 1}: {name} is blank")
    if kind == "time":
        times = given if given.dtype.kind == "M" else pd.to_datetime(given)
        if times.dt.tz is not None:
            raise InputError(f"{table}: {name} must be in local time, without a zone")
        return pd.Series(times.to_numpy("datetime64[us]"))
    values = given.to_numpy(dtype=None if given.dtype.kind in "fb" else object)
    if kind == "text" and pd.api.types.infer_dtype(values, skipna=True) != "string":
        values = values.astype(str).astype(object)
    if kind == "text" and default is not REQUIRED:
        blank = blank | (values == "")
    if blank.any():
        values = np.where(blank, np.array(default, _DTYPES[kind]), values)
    return pd.Series(np.asarray(values, _DTYPES[kind]), dtype=_DTYPES[kind])


def _check(table: str, name: str, column: "pd.Series[Any]") -> None:
    if words := _WORDS.get((table, name)):
        wrong, cause = ~column.isin(words).to_numpy(), f"must be {' or '.join(sorted(words))}"
    elif SCHEMA[table][name][0] == "number":
        values = column.to_numpy()
        low = 0 if name in _SHARES | _TALLIES else -_LARGEST
        high = 1 if name in _SHARES else _LARGEST
        low, high = PERIOD_MINUTES if name == "minutes" else (low, high)
        wrong, cause = (values < low) | (values > high), f"must be from {low:g} to {high:g}"
    else:
        return
    if wrong.any():
        raise InputError(f"{table}, row {wrong.argmax() + 1}: {name} {cause}")


_EMPTY: Final = {
    table: pd.DataFrame({n: pd.Series([], dtype=_DTYPES[kind]) for n, (kind, _) in spec.items()})
    for table, spec in SCHEMA.items()
}


def complete(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The table with every column of its schema, typed and checked. Other columns are kept."""
    if not len(frame):
        return _EMPTY[table].copy(deep=False)
    columns = {name: _column(table, name, frame) for name in SCHEMA[table]}
    for name, column in columns.items():
        _check(table, name, column)
    others = {
        str(name): frame[name].reset_index(drop=True) for name in frame if name not in columns
    }
    return pd.DataFrame({**columns, **others}, copy=False)


@dataclass(frozen=True, eq=False)
class CounterTables:
    """The evidence on one season, as pandas tables. Times are naive, and local to the site.

    Give only the tables and columns that you have: `SCHEMA` lists them all, with the value of a
    blank cell. One of `passages`, `daily` and `periods` is needed. Columns in brackets are
    optional. A blank `device` in trials, outages, watched or breaches means every device. Further
    numeric columns of trials, bypass and conditions are covariates.

    Attributes:
        passages: One detection a row: id, time, direction (up, down), [device], the classifier's
            [species, confidence, adipose], [length_cm], and [review_chance], the probability with
            which it was sampled for reading.
        daily: date, count (net fish of the target species; blank is an outage), [device],
            [operating_fraction], the share of the day that was counted, [adipose, stage].
        reviews: What readers saw in a clip, a row for each species: passage_id, species, up,
            down, [reader, role, adipose, stage, length_cm].
        trials: Paired counts that measure detection: date, true_count, device_count, [device,
            basis].
        outages: When a device was not operating: start, end, [device, reason].
        conditions: date, [flow_cfs, turbidity_ntu, temperature_c].
        bypass: Fish watched going through the counter and around it: date, through, around.
        fallback: Tagged ascents, and the repeats among them that had no recorded descent.
        devices: device, [ladder, kind]. Devices on one ladder watch the same fish.
        watched: When a device was operating: start, end, [device]. All other time is an outage.
        breaches: When the weir was not fish-tight: start, end, [device, reason].
        motion: Sampled clips with no passage, which reviews may name: id, time, [device, reason,
            chance].
        history: The site's other seasons, for filling gaps and for the forecast: date, count.
            A blank count is an outage, and days beyond a season's first and last have no fish.
        redds: Redds below the weir: date, count.
        warnings: Said of the tables when they were read. The result repeats them.
        simulated: Whether a simulator made the tables. The result is marked with it.
        periods: Counts of a part of each hour or day, as from a tower: start, minutes, count,
            [device, species, direction]. The count is net unless the direction is up or down,
            and of the target species unless another is named. A period with no row, or with a
            blank count, was not counted. Devices, such as a river's two banks, add up.

    Raises:
        InputError: A needed column or cell is missing, or a value is out of its range.
    """

    passages: pd.DataFrame = field(default_factory=pd.DataFrame)
    daily: pd.DataFrame = field(default_factory=pd.DataFrame)
    reviews: pd.DataFrame = field(default_factory=pd.DataFrame)
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    outages: pd.DataFrame = field(default_factory=pd.DataFrame)
    conditions: pd.DataFrame = field(default_factory=pd.DataFrame)
    bypass: pd.DataFrame = field(default_factory=pd.DataFrame)
    fallback: pd.DataFrame = field(default_factory=pd.DataFrame)
    devices: pd.DataFrame = field(default_factory=pd.DataFrame)
    watched: pd.DataFrame = field(default_factory=pd.DataFrame)
    breaches: pd.DataFrame = field(default_factory=pd.DataFrame)
    motion: pd.DataFrame = field(default_factory=pd.DataFrame)
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    redds: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        for table in SCHEMA:
            object.__setattr__(self, table, complete(table, getattr(self, table)))
        object.__setattr__(self, "warnings", tuple(self.warnings))

    def filled(self) -> dict[str, pd.DataFrame]:
        """The tables that have rows, by name."""
        return {table: getattr(self, table) for table in SCHEMA if len(getattr(self, table))}

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def merged(self, other: "CounterTables") -> Self:
        """The rows of both."""
        mine = self.filled()
        rows = {
            table: pd.concat([mine[table], frame], ignore_index=True) if table in mine else frame
            for table, frame in other.filled().items()
        }
        simulated = self.simulated or other.simulated
        return self.replace(**rows, warnings=self.warnings + other.warnings, simulated=simulated)
