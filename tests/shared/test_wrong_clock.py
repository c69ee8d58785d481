from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from weirwatch.vaki.wrong_clock import trusted_spans

NOW = datetime(2026, 12, 1, tzinfo=UTC)


def hours(first, after, year=2025):
    return [datetime(year, 10, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(first, after)]


@given(st.lists(st.integers(0, 5000), min_size=1, max_size=60), st.integers(1, 4))
def test_rows_of_one_season_are_trusted_however_they_are_grouped(numbers, groups):
    ordered = [hours(n, n + 1)[0] for n in sorted(numbers)]
    times = [time for group in range(groups) for time in ordered[group::groups]]
    assert trusted_spans(times, NOW) == ([(ordered[0], ordered[-1])], set())


def test_a_wrong_year_is_found_even_in_a_sorted_file():
    times = [*hours(72, 144, 2024), *hours(0, 72), *hours(144, 240)]
    spans, wrong = trusted_spans(times, NOW)
    assert wrong == set(range(72))
    assert spans == [(times[72], times[143]), (times[144], times[-1])]


def test_two_seasons_in_one_file_are_both_kept_and_the_year_between_is_not_watched():
    spans, wrong = trusted_spans([*hours(0, 500), *hours(100, 700, 2024)], NOW)
    assert (len(spans), wrong) == (2, set())
