"""What every page shares: formats, menus and charts."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch_server.report import Chart, formats
from weirwatch_server.report.plotly_figure import plotly_figure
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


def test_bars_are_drawn_to_scale():
    drawing = ElementTree.fromstring(
        svg(Chart("").bars("", "abc", [10, 30, -10], base=[0, 10, 40]))
    )
    first, second, third = (
        (float(bar.get("y")), float(bar.get("height"))) for bar in drawing.iter("rect")
    )
    assert second[1] == pytest.approx(3 * first[1], abs=0.3)
    assert second[0] + second[1] == pytest.approx(first[0], abs=0.2)
    assert third == pytest.approx((second[0], first[1]), abs=0.2)


@given(
    st.lists(st.none() | st.floats(-1e12, 1e12) | st.just(float("nan")), max_size=20),
    st.sampled_from([lambda n: date(2024, 1, 1) + timedelta(40 * n), lambda n: n / 7, str]),
    st.booleans(),
)
def test_any_values_are_drawn_inside_the_frame(values, place, from_zero):
    x = [place(n) for n in range(len(values))]
    chart = Chart("", from_zero=from_zero).points("a", x, values).line("b", x, values, right=True)
    circles = list(ElementTree.fromstring(svg(chart.band("c", x, values, values))).iter("circle"))
    assert len(circles) == sum(value is not None and value == value for value in values)
    assert all(0 <= float(c.get("cy")) <= chart.height for c in circles)
    json.dumps(plotly_figure(chart), allow_nan=False)


def test_a_chart_of_one_day_shows_its_day_its_point_and_its_interval():
    first = [date(2024, 10, 1)]
    chart = Chart("So far").band("Interval", first, [5], [20]).line("Fish", first, [12])
    figure = plotly_figure(chart)
    assert figure["layout"]["xaxis"]["range"] == ["2024-09-30", "2024-10-02"]
    band, line = figure["data"]
    assert (band["error_y"]["arrayminus"], line["mode"]) == ([15], "markers")
    [outline] = re.findall(r'<polygon points="(.+?)"', svg(chart))
    assert len(set(outline.split())) == 4


def test_a_printed_chart_wraps_its_names_before_it_drops_any():
    names = [f"Readers' error{n}" for n in range(8)]
    drawn = svg(Chart("Ledger").bars("", names, range(8)))
    assert all(f">error{n}<" in drawn for n in range(8))
