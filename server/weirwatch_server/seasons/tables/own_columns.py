"""A programme's own columns: one JSON value in the database, and a column each in the tables."""

import pandas as pd

from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX, own_columns, own_name


def spread_own_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """With a column for each name in `own_columns`, and for `sex` if any fish has one."""
    stored = frame["own_columns"].dropna()
    named = [{own_name(name): text for name, text in own.items()} for own in stored]
    further = pd.DataFrame(named, stored.index, dtype=object)
    frame = frame.drop(columns="own_columns").join(further[sorted(further.columns)])
    if "sex" in frame and (sex := frame.pop("sex")).ne("unknown").any():
        frame[own_name("sex")] = sex
    return with_blanks(frame)


def with_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows that came without one of the own columns get empty text in it."""
    return frame.assign(**{n: frame[n].astype(object).fillna("") for n in own_columns(frame)})


def gathered_own_columns(record: dict[str, object]) -> dict[str, str] | None:
    """The reverse of `spread_own_columns`, for one row."""
    own = {
        name.removeprefix(OWN_PREFIX): str(text)
        for name, text in record.items()
        if name.startswith(OWN_PREFIX) and text != ""
    }
    return own or None
