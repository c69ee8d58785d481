"""What a biologist meets on bringing a programme's own files to a new server."""

from datetime import date, timedelta

import pytest

from tests.seasons.helpers import DAILY, estimate, upload


def october(year, part_days, on_part_days):
    days = [date(year, 10, 1) + timedelta(days=n) for n in range(60)]
    rows = [(on_part_days, 0.5) if n in part_days else (100, 1) for n in range(60)]
    return "".join(f"{d},{count},{up}\n" for d, (count, up) in zip(days, rows, strict=True))


def test_part_days_are_expanded_as_from_the_same_file(context, biologist, tmp_path, weirwatch_json):
    # Last year's half days saw most of their fish, but a stated fraction is believed.
    table = "date,count,operating_fraction\n"
    table += october(2023, range(1, 60, 3), 80) + october(2024, [10], 80)
    upload(biologist, {"daily.csv": table})
    stored = estimate(context, biologist)
    (file := tmp_path / "daily.csv").write_text(table)
    days = "--from", stored["start"], "--to", stored["end"]
    alone = weirwatch_json("estimate", "counter", file, *days)
    assert stored["estimate"] == pytest.approx(alone["estimate"])
    assert stored["estimate"] == pytest.approx(59 * 100 + 80 / 0.5)


@pytest.mark.slow
def test_the_page_does_not_ask_for_counts_that_were_just_imported(context, biologist):
    assert estimate(context, biologist)["state"] == "refused"
    assert "Upload counts" in biologist.get("/seasons/1").text
    upload(biologist, {"daily.csv": DAILY})
    page = biologist.get("/seasons/1").text
    assert ("Upload counts" in page, "Making the first estimate" in page) == (False, True)
