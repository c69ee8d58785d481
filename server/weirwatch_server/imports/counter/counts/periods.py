"""Records of parts of days, as the periods table."""

import re
from typing import Final

import numpy as np
import pandas as pd

from weirwatch.tables import Choice, Column, MappingNeededError, TableError, key
from weirwatch_server.estimate.counter.tables import PERIOD_MINUTES
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.counts import across, repeats
from weirwatch_server.imports.counter.counts.cells import uncounted_numbers
from weirwatch_server.imports.counter.counts.records import Records

_MINUTES_IN_TEXT: Final = re.compile(
    r"(?<![\d.])(\d\d?)[ _-]?min(?:ute)?s?(?![a-z])", re.IGNORECASE
)
_SHORTEST_STEP: Final = 5  # minutes; a busy log of fish has a row every minute


def grid_step(records: Records) -> float | None:
    """The minutes between rows, if they follow a timetable and not the arrival of fish."""
    frame = records.frame
    times = np.sort(pd.unique(frame["time"].to_numpy("datetime64[m]").astype(np.int64)))
    steps, often = np.unique(np.diff(times), return_counts=True)
    if not (common := steps[often >= 0.2 * often.sum()]).size or len(times) < 4:
        return None
    step = int(common[0])
    if not _SHORTEST_STEP <= step <= 720 or often[steps % step == 0].sum() < 0.95 * often.sum():
        return None
    # A log may round its times too, but it has no row for a time with no fish.
    empty = ~(frame["count"].fillna(0) != 0).groupby(frame["time"]).any()
    unbroken = often[steps == step].sum() >= 0.9 * often.sum() and len(times) >= 24
    return step if unbroken or empty.mean() > 0.02 else None


def minutes_between(
    start: "pd.Series[pd.Timestamp]", end: "pd.Series[pd.Timedelta]", clock_hours: int = 24
) -> Floats:
    """To a time of day, on a clock of 12 or 24 hours. 19:59 long is 20 minutes."""
    seconds = (end - (start - start.dt.normalize())).dt.total_seconds().to_numpy()
    seconds = seconds % (clock_hours * 3600)
    return np.asarray(np.where(seconds % 60 == 59, seconds + 1, seconds) / 60)


def _by_expansion(records: Records) -> float | None:
    """A column of expanded counts shows what part of the hour was counted."""
    table, frame = records.table, records.frame
    for at, heading in table.unread.items():
        if re.match(r"expan|expcount", key(heading)):
            try:
                table.read([(at, Column("expanded", "number", required=False))])
            except TableError:
                continue
            net = frame["count"].mask(frame["direction"] == "down", -frame["count"])
            net = net.groupby(frame["row"]).sum()
            ratios = (np.array(table["expanded"], dtype=float)[net.index] / net[net.index]).dropna()
            usual = ratios[net != 0].round(2).value_counts(normalize=True)
            if len(usual) and usual.iloc[0] > 0.8 and 1 <= float(usual.index[0]) <= 60:
                return 60 / float(usual.index[0])
    return None


def _usual_minutes(gathering: CounterTablesBuilder, records: Records) -> float:
    """How long each count lasted, where no column says. A wrong guess would multiply the run."""
    table, sheet = records.table, records.sheet
    step = grid_step(records)
    if sheet.across == "hours":
        step = float(np.diff(sorted(one.minute or 0 for one in sheet.series)).min())
    if minutes := _by_expansion(records):
        gathering.warn(table, f"its expanded counts show that each count is of {minutes:g} minutes")
        return minutes
    text = " ".join([records.file.name, table.title, table.above, *table.header])
    stated = {int(found) for found in _MINUTES_IN_TEXT.findall(text)}
    if len(stated) == 1 and 0 < (named := stated.pop()) <= (step or 60):
        gathering.warn(table, f"its name or title says that each count is of {named} minutes")
        return named
    free = dict(enumerate(table.header))
    tower = table.has("shift") or bool(across.devices(free, "")) or "tower" in text.lower()
    tower |= table.has("device") and key(table.header[table.positions["device"]]) == "bank"
    starts = records.frame["time"].drop_duplicates()
    if step and step < 60 and (starts.dt.minute.nunique() > 1):
        gathering.warn(table, f"each row is taken to count all {step:g} minutes to the next")
        return step
    if step == 60 and not tower:
        gathering.warn(
            table,
            "each count is taken to be of a whole hour; if it is of a part, give the minutes",
        )
        return step
    raise minutes_question(
        records, "it does not say how many minutes each count lasted", step or 60
    )


def minutes_question(records: Records, cause: str, most: float = 60) -> MappingNeededError:
    return MappingNeededError(
        records.file,
        f"{cause}, and the total depends on it",
        name=records.table.name,
        header=records.table.headings,
        choices=[
            Choice(f"Each count lasted {minutes} minutes", {"constants": {"minutes": minutes}})
            for minutes in (10, 15, 20, 30, 60)
            if minutes <= most
        ],
    )


def _minutes(gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame) -> Floats:
    table = records.table
    minutes = records.column("minutes", float)
    if table.has("end"):
        ends = pd.Series(pd.to_timedelta(records.column("end")), frame.index)
        minutes = np.where(np.isnan(minutes), minutes_between(frame["time"], ends), minutes)
    if not (table.has("minutes") or table.has("end")):
        return np.full(len(frame), float(_usual_minutes(gathering, records)))
    unknown = ~(minutes >= PERIOD_MINUTES[0])
    if (wrong := unknown & (frame["count"].fillna(0) != 0)).any():
        cause = "fish were counted, and the length of the count is not given"
        raise table.error(int(frame["row"][wrong].iloc[0]), cause, "minutes")
    return np.asarray(np.where(unknown, np.nan, minutes))


def _on_the_timetable(frame: pd.DataFrame) -> pd.DataFrame:
    """Where lengths come from the timetable, a row that is off it must not overlap the next."""
    if (frame["time"].dt.minute == 59).mean() > 0.9 and (frame["minutes"] == 60).all():
        return frame.assign(time=frame["time"].dt.floor("h"))  # each is stamped as its hour ends
    starts = frame[["device", "time"]].drop_duplicates().sort_values("time")
    starts["room"] = -starts.groupby("device")["time"].diff(-1).dt.total_seconds() / 60
    room = frame[["device", "time"]].merge(starts, how="left")["room"].to_numpy()
    return frame.assign(minutes=np.fmin(frame["minutes"], room.clip(PERIOD_MINUTES[0])))


def add_periods(gathering: CounterTablesBuilder, records: Records) -> None:
    table, frame = records.table, records.frame
    frame = frame.assign(minutes=_minutes(gathering, records, frame))
    clocks = set(table["time"]) - {None}
    if pd.Timedelta(days=1) in clocks and pd.Timedelta(0) not in clocks:
        frame["time"] -= pd.Timedelta(minutes=grid_step(records) or 60)  # hours 1 to 24 are ends
    if not (table.has("minutes") or table.has("end")):
        frame = _on_the_timetable(frame)
    idle = frame["minutes"].isna()
    gathering.warn_of_rows(table, list(frame["row"][idle].unique()), "of no length left out")
    frame = repeats.of_target_species(gathering, records, frame[~idle])
    frame = repeats.settle_devices(gathering, records, frame)
    frame = repeats.settle_repeats(gathering, records, frame, "period")
    down = frame["direction"] == "down"
    signed = (frame["direction"] == "up") & (frame["count"] < 0)
    if signed.any() and (down.any() or table.has("direction")):
        cause = "a count of fish going one way cannot be negative"
        raise table.error(int(frame["row"][signed].iloc[0]), cause, "count")
    ways = frame["direction"].replace("", "net") if down.any() else "net"
    frame = frame.assign(count=frame["count"].mask(down, frame["count"].abs()), direction=ways)
    grouped = frame.groupby(["time", "device", "direction"], sort=False)
    rows = grouped["count"].sum(min_count=1).to_frame().assign(minutes=grouped["minutes"].max())
    unread = [table.header[at] for at in uncounted_numbers(table)]
    if unread:
        gathering.warn(table, f"these columns are not counted: {', '.join(unread[:20])}")
    gathering.note(table)
    gathering.add("periods", rows.reset_index().rename(columns={"time": "start"}))
