"""The report over the years, as charts and tables for its page and as a workbook."""

from collections.abc import Iterator, Sequence
from typing import Any, Final

from weirwatch.tables import xlsx_bytes
from weirwatch_server.estimate.counter.result import LABELS, RUN_BY_ADIPOSE
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import is_bare_count
from weirwatch_server.management.years import RunRecord, Year
from weirwatch_server.report import Chart, Grid
from weirwatch_server.report.charts import Colour
from weirwatch_server.report.counter import NOT_MEASURED
from weirwatch_server.report.formats import between, day, days, number, words
from weirwatch_server.report.spreadsheets import Sheet
from weirwatch_server.seasons.estimates.published import fish_name

_SPLITS: Final = {
    "run": "Run",
    RUN_BY_ADIPOSE: "Run by adipose fin",
    "adipose": "Adipose fin",
    "sex": "Sex",
    "age": "Adult or jack",
}
_GROUPS: Final = {"grilse": "jack (grilse)"}
_METHOD_COLOURS: Final[tuple[Colour, ...]] = ("amber", "plum", "moss", "salmon")


def title(record: RunRecord) -> str:
    """Such as `Spring Chinook at Alder Weir`."""
    where = f"at {record.site}" if record.site else "in the whole river"
    return f"{words(fish_name(record.species, record.run))} {where}"


def escapement_chart(record: RunRecord) -> Chart | None:
    """Each year's estimate and interval, with its goal and the figures from outside."""
    first, last = record.years[0].year, record.years[-1].year
    if first == last:
        return None
    chart = Chart("Escapement by year", y_title="Fish", height=300)
    # So that every year has its place, in order, whichever series has it.
    chart.points("", map(str, range(first, last + 1)), [None] * (last - first + 1))

    def points(name: str, colour: Colour, found: Sequence[tuple[int, Any]]) -> None:
        if found:
            years = (str(year) for year, _ in found)
            middle, low, high = (
                [getattr(fish, end) for _, fish in found] for end in ("estimate", "low", "high")
            )
            chart.points(name, years, middle, colour, low=low, high=high)

    ours = [one for one in record.years if one.escapement]
    points("Final", "river", [(one.year, one.escapement) for one in ours if one.version])
    points("Not final", "sky", [(one.year, one.escapement) for one in ours if not one.version])
    outside = [(one.year, figure) for one in record.years for figure in one.outside]
    for turn, method in enumerate(dict.fromkeys(figure.method for _, figure in outside)):
        colour = _METHOD_COLOURS[turn % len(_METHOD_COLOURS)]
        points(words(method), colour, [pair for pair in outside if pair[1].method == method])
    goals = {str(one.year): one.goal for one in record.years if one.goal}
    for name, end in (("Goal", "low"), ("Top of the goal", "high")):
        fish = [getattr(goal, end) for goal in goals.values()]
        if any(fish):
            chart.line(name, goals, fish, "ink" if end == "low" else "grey", dashed=True)
    return chart


def _amount(fish: Interval | None) -> str:
    if fish is None:
        return ""
    limits = "" if is_bare_count(fish.low, fish.high) else f" ({between(fish.low, fish.high)})"
    return number(fish.estimate) + limits


def _timing(one: Year) -> Iterator[str]:
    for mark in one.timing:
        limits = "" if mark.low == mark.high else f" ({days(mark.low, mark.high, False)})"
        yield day(mark.date, False) + limits


def detail_grids(record: RunRecord) -> list[Grid]:
    """Run timing and each split, newest year first, with intervals in brackets."""
    years, grids = record.years[::-1], []
    if timed := [one for one in years if one.timing]:
        header = ["Year", *(f"{mark.percent}%" for mark in timed[0].timing)]
        rows = [[one.year, *_timing(one)] for one in timed]
        grids.append(Grid(header, rows, "Run timing: the day by which this share had passed"))
    names = {name for one in years for name in one.splits}
    for name in [*(n for n in _SPLITS if n in names), *sorted(names - _SPLITS.keys())]:
        by_run = name in ("run", RUN_BY_ADIPOSE)
        split = [one for one in years if name in one.splits]
        groups = list(dict.fromkeys(group for one in split for group in one.splits[name]))
        header = ["Year", *(words(_GROUPS.get(group, group)) for group in groups)]
        rows = [
            [
                f"{one.year}{', all runs' * (not by_run and name in one.all_runs)}",
                *(_amount(one.splits[name].get(group)) for group in groups),
            ]
            for one in split
        ]
        grids.append(Grid(header, rows, _SPLITS.get(name) or words(name)))
    return grids


def _cells(fish: Interval | None) -> list[float | None]:
    """Whole fish, as on the page. A bare count has no standard error and no limits."""
    if fish is None or is_bare_count(fish.low, fish.high):
        return [round(fish.estimate) if fish else None, None, None, None]
    return [round(fish.estimate), round(fish.se, 1), round(fish.low), round(fish.high)]


def _rows(one: Year) -> dict[str, list[list[Any]]]:
    goal = [one.goal.low, one.goal.high] if one.goal else [None, None]
    escapement = [*_cells(one.escapement), one.level, one.status, one.version, one.counted_to]
    beside = [[f.method, f.estimate, f.difference] for f in one.outside]
    ledger = vars(one.ledger).items() if one.ledger else ()
    return {
        "escapement": [[*escapement, *goal, one.against_goal, *(beside or [[None] * 3])[0]]],
        "run timing": [[mark.percent, mark.date, mark.low, mark.high] for mark in one.timing],
        "splits": [
            [name, group, *_cells(fish), name in one.all_runs]
            for name, groups in one.splits.items()
            for group, fish in groups.items()
        ],
        "ledger": [[LABELS[n], NOT_MEASURED if v is None else round(v, 3)] for n, v in ledger],
        "figures from outside": [
            [f.method, f.estimate, f.low, f.high, f.difference, f.whole_river, f.source]
            for f in one.outside
        ],
    }


_FISH: Final = ("estimate", "se", "low", "high")
_HEADERS: Final = {
    "escapement": (
        *(*_FISH, "level", "status", "version", "counted to"),
        *("goal low", "goal high", "against goal"),
        *("outside method", "outside figure", "ours less outside"),
    ),
    "run timing": ("percent", "date", "low", "high"),
    "splits": ("split", "group", *_FISH, "of all runs"),
    "ledger": ("line", "fish of all runs"),
    "figures from outside": (
        *("method", "figure", "low", "high", "ours less it", "whole river", "source"),
    ),
}


def workbook(records: Sequence[RunRecord], *, simulated: bool) -> bytes:
    """Tidy sheets, whose rows each begin with the site, species, run, year and season."""
    found: dict[str, list[list[Any]]] = {name: [] for name in _HEADERS}
    for record in records:
        for one in record.years:
            whose = [record.site, record.species, record.run, one.year, one.season]
            for name, rows in _rows(one).items():
                found[name] += [[*whose, *row, simulated] for row in rows]
    sheets: dict[str, Sheet] = {
        name: (["site", "species", "run", "year", "season", *header, "simulated"], found[name])
        for name, header in _HEADERS.items()
    }
    return xlsx_bytes(sheets)
