"""A run's outlook as figures and charts, for the season's page and the public one."""

from collections.abc import Iterator
from datetime import timedelta
from statistics import median
from typing import Final

from weirwatch_server.management.outlook import Outlook
from weirwatch_server.management.wording import chance_text, goal_text, interval_text, verdict
from weirwatch_server.report import Chart
from weirwatch_server.report.formats import day, number, words
from weirwatch_server.report.sections import Figure, Figures, Grid
from weirwatch_server.seasons.estimates.published import fish_name

RECENT_DAYS: Final = 14


def _goal_figures(outlook: Outlook) -> Iterator[Figure]:
    if (goal := outlook.goal) is None:
        return
    yield Figure("Escapement goal", words(goal_text(goal)), outlook.goal_source)
    chance, floor = outlook.chance, goal.high is None
    if outlook.stage == "complete":
        yield Figure("Against the goal", words(verdict(outlook.so_far.estimate, goal)))
        return
    label = "Chance of meeting it" if floor else f"Chance of reaching {number(goal.low)}"
    if outlook.so_far.low >= goal.low:
        yield Figure("The goal" if floor else "Its lower end", "Reached")
    elif chance:
        yield Figure(label, words(chance_text(1 - chance.below)))
    if chance and not floor:
        yield Figure("Chance of ending in the range", words(chance_text(chance.within)))


def figures(outlook: Outlook, *, count: bool = True) -> Figures:
    """The goal and its chance, after the count and the forecast unless `count` is off."""
    fish, level = words(fish_name(outlook.species, outlook.run)), outlook.level
    so_far = number(outlook.so_far.estimate), interval_text(outlook.so_far, level)
    found = [Figure(f"{fish} by {day(outlook.as_of)}", *so_far)]
    if whole := outlook.forecast:
        limits = interval_text(whole, level)
        found.append(Figure("Forecast of the whole run", number(whole.estimate), limits))
    return Figures([*found * count, *_goal_figures(outlook)])


def cumulative_chart(outlook: Outlook) -> Chart:
    """The running total in fish, against earlier years, the forecast and the goal."""
    chart = Chart("Cumulative count", y_title="Fish", height=380)
    first, earlier = outlook.days[0].date, outlook.earlier
    totals = list(zip(*(year.cumulative for year in earlier), strict=False))
    dates = [first + timedelta(days=n) for n in range(len(totals))]
    if len(earlier) > 1:
        name = f"Range of {len(earlier)} earlier years"
        chart.band(name, dates, map(min, totals), map(max, totals), "grey")
        chart.line("Their median", dates, map(median, totals), "grey", dashed=True)
    if earlier:
        chart.line(earlier[0].name, dates, (fish[0] for fish in totals), "amber", dashed=True)
    days = outlook.days
    dates = [one.date for one in days]
    chart.band("", dates, (one.low for one in days), (one.high for one in days))
    chart.line("This season", dates, (one.cumulative for one in days), "river")
    if whole := outlook.forecast:
        limits = {"low": [whole.low], "high": [whole.high]}
        chart.points("Forecast", [outlook.ends], [whole.estimate], "salmon", **limits)
    if goal := outlook.goal:
        chart.level(goal.low, "Goal")
        if goal.high is not None:
            chart.level(goal.high, "Top")
    return chart


def recent_days(outlook: Outlook) -> Grid:
    """The last fortnight, newest first."""
    rows = [
        (day(d.date, False), "" if d.counted else "estimated", number(d.fish), number(d.cumulative))
        for d in reversed(outlook.days[-RECENT_DAYS:])
    ]
    return Grid(["Day", "", "Fish", "Total"], rows, text_columns=2)
