"""A count with no measured error is never shown as an exact number."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.counter.cases import daily, day, estimate, passages, reviews, trials, warned
from tests.seasons import helpers
from tests.seasons.helpers import API, DAILY, TRIALS, upload
from weirwatch.json_values import plain
from weirwatch_server import imports
from weirwatch_server.commands.counter_text import print_estimate
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.estimate.counter.result import LINE_PARTS
from weirwatch_server.estimate.counter.summary.file_warnings import BLANK_DAYS, SHARES
from weirwatch_server.imports.counter import read_counter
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


@pytest.mark.slow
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


def test_warnings_come_in_order_of_the_fish_that_they_could_move(tmp_path):
    daily(np.arange(1, 41) ** 2).assign(remark="x").to_csv(tmp_path / "daily.csv", index=False)
    tried = trials([100] * 3, [90] * 3).assign(depth=[1, 2, 3])
    tried.to_csv(tmp_path / "trials.csv", index=False)
    tables = read_counter(tmp_path)
    told = ("a.csv: these columns are not kept: x", "a.csv: if they are a running total, too many")
    warnings = estimate_counter(tables.replace(warnings=told)).warnings
    order = ["running total", "do not span the run", "only 3 trials", "are not kept"]
    places = [next(n for n, text in enumerate(warnings) if words in text) for words in order]
    assert places == sorted(places)


def test_a_warning_of_blank_days_goes_when_none_is_in_the_season():
    counts = daily([5, 9, None, 9, 9, 9, 9, 5])
    tables = CounterTables(daily=counts, warnings=(f"a.csv: 1 row {BLANK_DAYS}",))
    assert warned(estimate_counter(tables), BLANK_DAYS)
    assert not warned(estimate_counter(tables, CounterSettings(start=day(4).date())), BLANK_DAYS)


def test_every_sized_phrase_is_one_that_a_reader_of_files_writes():
    source = "".join(path.read_text() for path in Path(imports.__file__).parent.rglob("*.py"))
    assert [words for words in SHARES if words not in source] == []
