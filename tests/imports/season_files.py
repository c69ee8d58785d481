"""One simulated season, written in every shape and spelling. Each file must give `season.total`.

Every hour's count is a multiple of 6 spread evenly over the hour, so a sampled shape is exact too.
"""

import csv
import io
import json
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl

YEAR = 2031


@dataclass(frozen=True)
class Season:
    start: date
    sixths: np.ndarray  # days by hours: the net fish of each ten minutes
    species: str = "chinook"

    @property
    def days(self):
        return [self.start + timedelta(days=n) for n in range(len(self.sixths))]

    @property
    def daily(self):
        return list(zip(self.days, (6 * self.sixths.sum(axis=1)).tolist(), strict=True))

    @property
    def hourly(self):
        rows = zip(self.days, self.sixths.tolist(), strict=True)
        return [(day, hour, n) for day, hours in rows for hour, n in enumerate(hours)]

    @property
    def total(self):
        return int(6 * self.sixths.sum())

    @property
    def end(self):
        return self.days[-1]


def season(seed, days=8):
    """It runs past the 12th of July, so that the order of day and month shows."""
    rng = np.random.default_rng(seed)
    sixths = rng.poisson(rng.uniform(0.2, 0.8, (days, 1)), (days, 24))
    sixths[days // 2] = 0
    sixths[[0, -1], 12] += 1
    return Season(date(YEAR, 7, 8), sixths)


class NoYear(date):
    """A day that is written without its year."""


def _no_year(day):
    return NoYear(day.year, day.month, day.day)


def _daily(s):
    return [["date", "count"], *s.daily]


def _padded(s):
    blank = [(s.end + timedelta(days=n), None) for n in range(1, 9)]
    return [["Count Date", "Daily Count"], (s.start - timedelta(days=1), None), *s.daily, *blank]


def _split_date(s):
    return [["Year", "Month", "Day", "Count"], *((d.year, d.month, d.day, n) for d, n in s.daily)]


def _year_apart(s):
    return [["year", "date", "net"], *((d.year, _no_year(d), n) for d, n in s.daily)]


def _day_of_year(s):
    return [["Year", "DOY", "Count"], *((d.year, d.timetuple().tm_yday, n) for d, n in s.daily)]


def _row_names(s):
    return [["", "DailyEst", "DailyVar"], *((d, n, 4) for d, n in s.daily)]


def _up_and_down(s):
    return [["Date", "Upstream", "Downstream"], *((d, n + 2, 2) for d, n in s.daily)]


def _long_by_species(s):
    rows = [(d, name, count) for d, n in s.daily for name, count in (("King", n), ("O. nerka", 7))]
    return [["date", "species", "count"], *(row for row in rows if row[2])]


def _by_species(s):
    rows = (("Test Dam", d, n - n // 6 or None, n // 6 or None, 9, 4, None) for d, n in s.daily)
    return [["Project", "Date", "Chin", "JChin", "Stlhd", "WStlhd", "Sock"], *rows]


def _by_years(s):
    return [["Date", YEAR - 1, YEAR], *((_no_year(d), None, n) for d, n in s.daily)]


def _days_across(s):
    counts = [n for _, n in s.daily]
    return [["Species", *s.days], ["Chinook", *counts], ["Coho", *([3] * len(counts))]]


def _by_ladder(s):
    rows = ((d, n // 3, n - n // 3, n) for d, n in s.daily)
    return [["Date", "North Ladder", "South Ladder", "Total"], *rows]


def _by_hours(s):
    rows = zip(s.days, (6 * s.sixths).tolist(), strict=True)
    return [["Date", *(f"{hour:02}:00" for hour in range(24))], *((d, *n) for d, n in rows)]


def _by_shifts(s):
    rows = zip(s.days, (2 * s.sixths).reshape(-1, 3, 8).tolist(), strict=True)
    shifts = ((d, shift + 1, 20, *n) for d, own in rows for shift, n in enumerate(own))
    return [["Day", "Shift", "Minutes", "Period 1", *range(2, 9)], *shifts]


def _by_banks(s):
    rows = ((d, hour, n + 1, -1, n, 6 * n) for d, hour, n in s.hourly)
    return [["Date", "Hour", "LBank", "RBank", "Count", "Expanded Count"], *rows]


def _periods(s):
    rows = ((datetime(d.year, d.month, d.day, hour), 30, 3 * n) for d, hour, n in s.hourly)
    return [["start", "minutes", "count"], *rows]


def _blank_periods(s):
    rows = ((d, h, m, None if m else 3 * n, None) for d, h, n in s.hourly for m in (0, 30))
    return [["Date", "Hour", "Minute", "Upstream", "Downstream"], *rows]


def _fish_log(s):
    fish = [
        (d, f"{h}:{7 + 9 * m:02}", "CHN", "up", "MF"[m % 2])
        for d, h, n in s.hourly
        for m in range(6)
        for _ in range(n)
    ]
    strays = [(s.start, "3:04", "CHN", way, "F") for way in ("up", "down")]
    return [["Date", "Time", "Species", "Direction", "Sex"], *strays, *fish]


SHAPES = {
    shape.__name__[1:]: shape
    for shape in (
        *(_daily, _padded, _split_date, _year_apart, _day_of_year, _row_names, _up_and_down),
        *(_long_by_species, _by_species, _by_years, _days_across, _by_ladder, _by_hours),
        *(_by_shifts, _by_banks, _periods, _blank_periods, _fish_log),
    )
}


def _as_text(rows, day, no_year, blank=""):
    def text(cell):
        if isinstance(cell, datetime):
            return f"{cell:{day}} {cell:%H:%M}"
        if isinstance(cell, date):
            return f"{cell:{no_year if isinstance(cell, NoYear) else day}}"
        return blank if cell is None else str(cell)

    return [list(map(text, row)) for row in rows]


def _delimited(rows, encoding="utf-8", **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows(rows)
    return stream.getvalue().encode(encoding)


def _plain(rows):
    return "csv", _delimited(_as_text(rows, "%Y-%m-%d", "%d-%b"), lineterminator="\n")


def _american(rows):
    text = _as_text(rows, "%m/%d/%Y", "%m/%d")
    notes = [[], ["Notes:"], ["Counts are provisional", " and may change."]]
    return "csv", _delimited([["Simulated weir counts"], [], *text, *notes], "utf-8-sig")


def _european(rows):
    return "csv", _delimited(_as_text(rows, "%d.%m.%Y", "%d.%m."), "cp1252", delimiter=";")


def _from_r(rows):
    return "csv", _delimited(_as_text(rows, "%Y-%m-%d", "%b %d", "NA"), quoting=csv.QUOTE_ALL)


def _unicode_text(rows):
    header, *body = _as_text(rows, "%B, %d %Y", "%d %B")
    return "txt", _delimited([[name.upper() for name in header], *body], "utf-16", delimiter="\t")


def _workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Counts")
    for row in rows:  # a spreadsheet gives a day with no year the year in which it was typed
        sheet.append([f"{c:%d-%b}" if isinstance(c, NoYear) else c for c in row])
    stream = io.BytesIO()
    book.save(stream)
    return "xlsx", stream.getvalue()


def _json_records(rows):
    header, *body = _as_text(rows, "%Y-%m-%d", "%d-%b", None)
    return "json", json.dumps([dict(zip(header, row, strict=True)) for row in body]).encode()


def _json_columns(rows):
    header, *body = _as_text(rows, "%B, %d %Y", "%d-%b", None)
    return "json", json.dumps({"COLUMNS": header, "DATA": body}, indent=1).encode()


SPELLINGS = {
    spelling.__name__[1:]: spelling
    for spelling in (
        *(_plain, _american, _european, _from_r, _unicode_text, _workbook),
        *(_json_records, _json_columns),
    )
}


def write_season(season, shape, spelling):
    """A file's name and content. No mapping or option is needed to read it."""
    suffix, content = SPELLINGS[spelling](SHAPES[shape](season))
    return f"counts.{suffix}", content
