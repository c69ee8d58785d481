"""What every page shares: formats, menus and charts."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from weirwatch_server.report import Chart, formats
from weirwatch_server.report.plotly_figure import plotly_figure
from weirwatch_server.report.svg import figure as printed
from weirwatch_server.report.svg import svg


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.number(-1234.56, 1), "\N{MINUS SIGN}1,234.6"),
        (formats.number(-0.2), "0"),
        (formats.number(float("nan")), formats.NOTHING),
        (formats.signed(0.4), "0"),
        (formats.signed(12), "+12"),
        (formats.percent(0.905, 1), "90.5%"),
        (
            formats.when(datetime(2024, 11, 3, 9, 30, tzinfo=UTC), "America/Los_Angeles"),
            "3 Nov 2024, 01:30 PST",
        ),
        (formats.duration(timedelta(hours=36)), "36 hours"),
        (formats.size(2_500_000), "2.5 MB"),
    ],
)
def test_formats(text, expected):
    assert text == expected


def test_tabs_follow_roles_and_the_path(client):
    def tabs(user, path):
        nav = re.search(r'<nav class="tabs".*?</nav>', client(user).get(path).text, re.DOTALL)[0]
        return {
            label: bool(current) for current, label in re.findall(r'(page")?>([^<\n]+)</a>', nav)
        }

    own = tabs("biologist", "/seasons/1/evidence/bypass")
    assert [label for label, current in own.items() if current] == ["Evidence"]
    assert "Uploads" in own
    assert "Uploads" not in tabs("reader", "/seasons/1")


def test_home_shows_only_the_users_rivers(client):
    text = client("reader").get("/").text
    assert "Alder River" in text and "Birch Creek" not in text


def test_an_error_is_a_page(client):
    answer = client("reader").get("/seasons/1/settings")
    assert (answer.status_code, "needs the role of biologist" in answer.text) == (403, True)


def test_a_download_that_fails_is_a_page_for_a_browser_and_json_for_a_program(biologist):
    path = "/api/v1/seasons/1/downloads/days.csv"
    followed = biologist.get(path, headers={"Accept": "text/html,application/xhtml+xml,*/*"})
    assert followed.is_client_error and "<main" in followed.text
    assert biologist.get(path).json()["detail"]


def test_labels_stay_text_in_both_drawings():
    label = '<a href="x">&'
    chart = Chart(label, label, label).bars(label, [label], [1], labels=[label]).level(1, label)
    assert "<a" not in json.dumps(plotly_figure(chart))
    assert label in ElementTree.fromstring(svg(chart)).itertext()


def test_a_dollar_or_an_underscore_in_a_label_is_no_formula():
    names = ["$1 to $2 \\frac", "_first", "鮭"]
    chart = Chart("")
    for name in names:
        chart.line(name, [1, 2], [1, 2])
    assert set(names) <= set(ElementTree.fromstring(svg(chart)).itertext())


def test_a_bar_runs_from_its_base():
    chart = Chart("").bars("", "abc", [10, 30, -10], base=[0, 10, 40])
    [bars] = printed(chart).axes[0].collections
    spans = [tuple(path.get_extents().intervaly) for path in bars.get_paths()]
    assert spans == [(0, 10), (10, 40), (30, 40)]


@pytest.mark.slow
@settings(max_examples=15)
@given(
    st.lists(st.none() | st.floats(-1e12, 1e12) | st.just(float("nan")), max_size=20),
    st.sampled_from([lambda n: date(2024, 1, 1) + timedelta(40 * n), lambda n: n / 7, str]),
    st.booleans(),
)
def test_any_values_are_drawn_inside_the_frame(values, place, from_zero):
    x = [place(n) for n in range(len(values))]
    chart = Chart("", from_zero=from_zero).points("a", x, values).line("b", x, values, right=True)
    assert ElementTree.fromstring(svg(chart.band("c", x, values, values))).tag == "svg"
    for axes in printed(chart).axes:
        low, high = axes.get_ylim()
        assert all(low <= value <= high for value in values if value is not None and value == value)
    json.dumps(plotly_figure(chart), allow_nan=False)


@pytest.mark.slow
def test_a_chart_of_one_day_shows_its_day_its_point_and_its_interval():
    first = [date(2024, 10, 1)]
    chart = Chart("So far").band("Interval", first, [5], [20]).line("Fish", first, [12])
    figure = plotly_figure(chart)
    assert figure["layout"]["xaxis"]["range"] == ["2024-09-30", "2024-10-02"]
    band, line = figure["data"]
    assert (band["error_y"]["arrayminus"], line["mode"]) == ([15], "markers")
    axes = printed(chart).axes[0]
    area = axes.collections[0].get_paths()[0].get_extents()
    assert (area.width, area.height, axes.lines[0].get_marker()) == (1, 15, ".")


@pytest.mark.slow
def test_a_printed_chart_wraps_its_names_before_it_drops_any():
    names = [f"Readers' error{n}" for n in range(8)]
    drawn = svg(Chart("Ledger").bars("", names, range(8)))
    assert all(f">error{n}<" in drawn for n in range(8))
