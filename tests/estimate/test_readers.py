import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.readers import reader_agreement


def viewings(*rows):
    return pd.DataFrame(rows, columns=["reader", "file", "count", "period"][: len(rows[0])])


def test_a_small_case_worked_by_hand():
    # A's counts have mean 10 and SD 2. The readers' means, 10 and 14, have SD 8 ** 0.5.
    result = reader_agreement(viewings(*[("A", "f", n) for n in (8, 10, 12)], ("B", "f", 14)))
    (own,) = result.within
    assert (own.spread.cv, own.spread.ape) == pytest.approx((0.2, 4 / 30))
    assert (result.overall.cv, result.overall.ape) == pytest.approx((8**0.5 / 12, 2 / 12))
    assert own.spread.flagged
    assert len(result.warnings) == 2


@pytest.mark.slow
@given(st.lists(st.integers(0, 50), min_size=1, max_size=4), st.integers(0, 500))
def test_a_period_that_one_reader_alone_read_changes_nothing(counts, alone):
    rows = [(reader, "day", n, period) for period, n in enumerate(counts) for reader in "AB"]
    result = reader_agreement(viewings(*rows, ("A", "day", alone, 99)))
    assert result.between[0].counts == {"A": sum(counts), "B": sum(counts)}
    assert not result.overall.flagged


def test_nothing_read_twice_is_refused():
    with pytest.raises(NotEstimableError, match="no file was read twice"):
        reader_agreement(viewings(("A", "f", 1), ("B", "g", 2)))


def test_dungeness(real_data, weirwatch_json):
    sheet = real_data / "counters/dungeness_readers_2023.csv"
    days = {day["file"]: day for day in weirwatch_json("estimate", "readers", sheet)["between"]}
    assert days["2023-04-07"]["counts"] == {"R1": 84, "R4": 86, "R5": 94}
    assert days["2023-05-01"]["counts"] == {"R1": 15, "R4": 10, "R5": 17}
    assert days["2023-05-01"]["spread"]["flagged"]
    assert not days["2023-04-07"]["spread"]["flagged"]


def test_a_name_in_another_case_is_the_same_reader(tmp_path, weirwatch_json):
    sheet = tmp_path / "set.csv"
    sheet.write_text("reader,file,count\nRB,A.mp4,10\nr.b.,a.mp4,12\n")
    result = weirwatch_json("estimate", "readers", sheet)
    assert [(own["reader"], own["files"]) for own in result["within"]] == [("RB", 1)]
    assert result["between"] == []
