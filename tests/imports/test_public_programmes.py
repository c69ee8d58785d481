"""Public programmes' files, unedited, against sums taken from them with pandas alone."""

import pandas as pd
import pytest

from tests.imports.commands import estimate
from weirwatch.tables import TableFile
from weirwatch_server.imports.counter import ColumnMapping, read_counter
from weirwatch_server.imports.counter.files import read_files
from weirwatch_server.imports.trap import Wanted, read_trap


@pytest.fixture
def folder(real_data):
    return real_data / "programmes"


def by_year(daily):
    return daily["count"].groupby(daily.date.dt.year).sum().to_dict()


def test_dart(folder):
    raw = pd.read_csv(folder / "dart_lower_granite.csv", on_bad_lines="skip").dropna(subset="Date")
    for species, columns in (("chinook", ["Chin", "JChin"]), ("steelhead", ["Stlhd"])):
        daily = read_counter(folder / "dart_lower_granite.csv", species=species).daily
        assert daily["count"].sum() == raw[columns].sum().sum()


def test_adfg_json(folder):
    assert read_counter(folder / "deshka_2023.json").daily["count"].sum() == 3741


@pytest.mark.slow
def test_a_long_weir_record(folder):
    raw = pd.read_csv(folder / "chilkoot_weir.csv").query("species == 'Sockeye'")
    daily = read_counter(folder / "chilkoot_weir.csv", species="sockeye").daily
    assert by_year(daily) == raw.groupby("year")["count"].sum().to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "title_rows"), [("kogrukluk_days_by_years.csv", 0), ("salcha_earlier_years.csv", 2)]
)
def test_days_by_years(folder, name, title_rows):
    raw = pd.read_csv(folder / name, skiprows=title_rows).filter(regex=r"^\d{4}$")
    sums = raw.apply(pd.to_numeric, errors="coerce").sum(min_count=1).dropna()
    assert by_year(read_counter(folder / name).daily) == sums.rename(int).to_dict()


def test_a_tower_by_shifts_is_near_the_agencys_estimate(folder):
    result = estimate(folder, "counter salcha_2025_tower.csv --minutes 20")
    assert result["estimate"] == pytest.approx(1832, abs=126)


@pytest.mark.slow
def test_a_tower_by_banks_and_the_sonar_beside_it(folder):
    raw = pd.read_csv(folder / "newhalen_tower.csv", thousands=",")
    tower = read_counter(folder / "newhalen_tower.csv", species="sockeye").periods
    assert (set(tower.minutes), set(tower.device)) == ({10}, {"left", "right"})
    assert tower["count"].sum() == raw.LBank.sum() + raw.RBank.sum()
    raw = pd.read_csv(folder / "newhalen_didson.csv")
    sonar = read_counter(folder / "newhalen_didson.csv", species="sockeye").periods
    assert set(sonar.minutes) == {10}
    assert sonar.query("direction == 'up'")["count"].agg(["sum", "count"]).tolist() == [
        raw.Upstream.sum(),
        (raw.Upstream.notna() | raw.Downstream.notna()).sum(),
    ]


def test_a_weir_and_a_sonar_in_one_table(folder):
    path = folder / "chignik_weir_and_sonar.csv"
    mapping = ColumnMapping(columns={"count": "sockeye_60"}, keep={"method": "weir"})
    raw = pd.read_csv(path).query("method == 'weir'")
    daily = read_counter(path, species="sockeye", mapping=mapping).daily
    assert daily["count"].sum() == raw.sockeye_60.sum()


def test_merged_arisfish_marks(folder):
    tables = read_counter(folder / "chena_arisfish_marks.csv")
    assert tables.reviews.up.sum() == 1033 - 5
    assert any("with 5 fish" in warning for warning in tables.warnings)
    assert tables.devices.ladder.nunique() == 2
    assert (tables.watched.end - tables.watched.start).median() == pd.Timedelta(minutes=20)


def test_another_years_half_hours(folder):
    tables = read_counter(folder / "dungeness_2019.csv", species="steelhead")
    assert tables.watched.groupby(tables.watched.start.dt.date).size().median() == 24
    assert tables.passages.time.dt.floor("30min").isin(tables.watched.start).all()


@pytest.mark.slow
def test_a_log_of_video_and_trap(folder):
    path = folder / "battle_video_and_trap.csv"
    fish = pd.read_csv(path).fillna("none").groupby("passage_direction")["count"].sum()
    reviews = read_counter(path).reviews
    assert (reviews.up.sum(), reviews.down.sum()) == (fish["up"], fish["down"])
    mapping = ColumnMapping(categories={"direction": {"NA": "up"}})
    assert read_counter(path, mapping=mapping).reviews.up.sum() == fish["up"] + fish["none"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("programme", "site", "released", "recaptured"),
    [
        ("datatackle", "Deer Creek RST", 1058, 22),
        ("datatackle", "Mill Creek", 959, 60),
        ("deer_mill", "deer creek", 1809, 37),
        ("feather", "Eye Riffle", 15_961, 557),
    ],
)
def test_screw_traps(folder, programme, site, released, recaptured):
    paths = [
        folder / programme / f"{name}.csv" for name in ("catch", "trap", "release", "recapture")
    ]
    season = read_trap(*map(TableFile, paths), wanted=Wanted(sites=[site]))
    assert released == sum(trial.released for trial in season.trials)
    assert recaptured == sum(trial.recaptured for trial in season.trials)
    raw = pd.read_csv(paths[0], low_memory=False).rename(
        columns={"num_fish_caught": "count", "n": "count", "siteName": "stream"}
    )
    ours = raw.filter(regex="^species|commonName").iloc[:, 0].str.lower() == "chinook salmon"
    ours &= raw.stream.map(site.startswith) & (raw.get("fishOrigin", "Natural") == "Natural")
    caught = sum(sum(sample.catch.values()) for sample in season.samples)
    assert caught == pytest.approx(raw["count"][ours].sum(), rel=0.01)


def test_red_bluffs_trials(folder):
    raw = pd.read_csv(folder / "red_bluff_releases.csv").query("not excluded")
    trials = read_trap(None, None, TableFile(folder / "red_bluff_releases.csv"), None).trials
    assert [(trial.released, trial.recaptured) for trial in trials] == list(
        zip(raw.num_released, raw.num_recap, strict=True)
    )


@pytest.mark.slow
def test_a_file_with_both_a_net_and_its_parts_reads_the_same_by_its_own_mapping(folder):
    def read(mappings=None):
        return read_files([TableFile(folder / "newhalen_didson.csv")], mappings=mappings)

    first = read()
    again = read({"newhalen_didson.csv": first.files[0].mapping})
    assert again.tables.periods["count"].sum() == first.tables.periods["count"].sum()
