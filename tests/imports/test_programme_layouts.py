"""Real programmes' own files, against totals known from elsewhere."""

import pytest

from weirwatch.tables import TableFile
from weirwatch_server.imports.counter import import_file, read_counter


def net(reviews):
    return reviews.up - reviews.down


@pytest.mark.slow
def test_credit_export(real_data):
    tables = read_counter(real_data / "vaki/credit_river_export.csv")
    assert (tables.passages.direction == "up").sum() == 5212
    assert (tables.reviews.up.sum(), tables.reviews.down.sum()) == (6348, 1543)
    assert net(tables.reviews)[tables.reviews.species == "chinook"].sum() == 4523


def test_overlapping_exports_in_a_folder_count_once_with_the_later_labels(tmp_path):
    header = "DateTime,Depth,Attrib,Direction,sortname\n"
    rows = [f"2025-09-01 10:0{n},15{n},{n + 1},Up,Coho\n" for n in range(4)]
    (tmp_path / "a.csv").write_text(header + "".join(rows[:3]))
    (tmp_path / "b.csv").write_text(header + "".join(rows[1:]).replace("Coho", "Chinook"))
    tables = read_counter(tmp_path)
    assert len(tables.passages) == 4
    assert sorted(tables.reviews.species) == ["chinook", "chinook", "chinook", "coho"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("yuba_uncorrected_daily.xlsx", [5177, 10938, 11391]),
        ("yuba_daily_uncorrected_passage.csv", [5177, 10938, 11391]),
        ("yuba_corrected_daily.xlsx", [5334, 11090, 11391]),
    ],
)
def test_yuba(real_data, name, totals):
    daily = read_counter(real_data / "counters" / name).daily
    by_year = daily["count"].groupby(daily.date.dt.year - (daily.date.dt.month < 3)).sum()
    assert list(by_year[[2004, 2005, 2013]]) == totals
    if "uncorrected" in name:
        assert set(daily.device) == {"north", "south"}
        assert daily.operating_fraction.min() == 0


@pytest.mark.slow
def test_clear_creek_video_log(real_data):
    tables = read_counter(real_data / "clear_creek/clear_creek_raw_counts.xlsx")
    by_year = net(tables.reviews).groupby(tables.passages.time.dt.year).sum()
    assert list(by_year.loc[2013:2017]) == [691, 181, 157, 101, 50]
    assert set(tables.reviews.adipose) == {"present", "clipped", "unknown"}
    assert any("no fish going up or down" in warning for warning in tables.warnings)


def test_dungeness_is_watched_only_in_the_half_hours_read(real_data):
    tables = read_counter(real_data / "counters/dungeness_season_2021.csv", species="steelhead")
    halves = tables.watched.groupby(tables.watched.start.dt.date).size()
    assert (halves.median(), halves.max()) == (24, 48)
    assert tables.passages.time.dt.floor("30min").isin(tables.watched.start).all()


@pytest.mark.slow
def test_a_blank_in_a_wide_table_is_zero_only_if_other_fish_were_counted(real_data):
    tables = read_counter(real_data / "counters/willamette_daily.csv")
    adults = tables.daily[tables.daily.stage == "adult"]
    assert adults["count"].iloc[0] == 0
    assert adults["count"].isna().sum() == 113  # a blank last day is no outage
    assert tables.conditions.temperature_c.max() == 26.7


def test_gauges(real_data):
    cdec = import_file(TableFile(real_data / "conditions/cdec_temperature.csv")).tables
    assert list(cdec.conditions.temperature_c) == pytest.approx([(52.4 - 32) / 1.8])
    usgs = import_file(TableFile(real_data / "conditions/usgs_daily.rdb")).tables
    assert list(usgs.conditions.flow_cfs[:2]) == [56.1, 55.4]
