"""A count with no measured error is never shown as an exact number."""

import io

import openpyxl

from tests.counter.cases import daily, estimate, passages, reviews, trials
from tests.seasons import helpers
from tests.seasons.helpers import API, DAILY, TRIALS, upload
from weirwatch.json_values import plain
from weirwatch_server.commands.counter_text import print_estimate
from weirwatch_server.estimate.counter.result import LINE_PARTS
from weirwatch_server.report.counter import ledger_grid
from weirwatch_server.report.ledger_reasons import _REASONS

COUNTED = "counted, errors not measured"


def test_the_terminal_shows_a_count_and_json_keeps_its_keys(capsys):
    result = estimate(daily=daily([1, 80, 99, 1]))
    print_estimate(result, days=True)
    text = capsys.readouterr().out
    assert text.startswith(f"181 chinook, {COUNTED}\n")
    assert "181 to 181" not in text and "80 to 80" not in text and "standard error" not in text
    assert [plain(result)[key] for key in ("estimate", "se", "low", "high")] == [181, 0, 181, 181]


def test_an_interval_of_outages_alone_says_what_it_leaves_out(capsys):
    counts = daily([50, 50, 25, 50, 50], operating_fraction=[1, 1, 0.5, 1, 1])
    print_estimate(estimate(daily=counts))
    assert "the counter's own errors are not measured" in capsys.readouterr().out
    print_estimate(estimate(daily=counts, trials=trials([50] * 5, [45] * 5)))
    assert "own errors" not in capsys.readouterr().out


def test_the_page_report_and_workbook_show_a_count_until_an_error_is_measured(context, biologist):
    def shown():
        helpers.estimate(context, biologist)
        book = biologist.get(f"{API}/downloads/estimate.xlsx").content
        summary = dict(openpyxl.load_workbook(io.BytesIO(book))["summary"].values)
        paths = ("/seasons/1", "/sites/1", f"{API}/downloads/report.html")
        return summary, [biologist.get(path).text for path in paths]

    upload(biologist, {"daily.csv": DAILY})
    summary, pages = shown()
    assert (summary["interval"], summary["se"]) == (COUNTED, "not measured")
    assert all(COUNTED in page and "100 to 100" not in page for page in pages)
    upload(biologist, {"trials.csv": TRIALS})
    summary, pages = shown()
    assert summary["se"] > 0 and not any(COUNTED in page for page in pages)


def test_a_ledger_line_says_what_it_added_or_took_away_and_why():
    assert {part for parts in LINE_PARTS.values() for part in parts} <= _REASONS.keys()
    rows = passages(30, direction=["up"] * 20 + ["down"] * 10)
    read = [reviews(range(18)), reviews([18, 19], "coho"), reviews(range(20, 30), "not_fish", 0)]
    lines = {row[0]: row[1:] for row in ledger_grid(estimate(passages=rows, reviews=read)).rows}
    added = "Added: descents, already taken off above, that proved not to be fish."
    assert lines["False counts"] == (added, "+10")
    assert lines["Other species"] == ("Taken away: fish of other species.", "\N{MINUS SIGN}2")
    assert lines["Bypassed"] == ("It would take bypass watches.", "not measured")
