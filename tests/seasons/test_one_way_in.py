"""The same files give the same number in a folder on the command line and in an upload."""

import random
from pathlib import Path

import pytest

from tests.imports import commands
from tests.imports.season_files import SHAPES, SPELLINGS, season, write_season
from tests.seasons.helpers import DAILY, TRIALS, add_season, estimate, send, upload
from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterSettings
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.seasons.archive import digest
from weirwatch_server.seasons.uploads.reading import UploadOptions, read_sent
from weirwatch_server.store.models import Season

pytestmark = pytest.mark.slow

CASES = Path(commands.__file__).parent / "cases"
ZONE = "America/Los_Angeles"


def in_folder(tmp_path, files, name="folder"):
    (folder := tmp_path / name).mkdir()
    for file, content in files.items():
        (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


@pytest.mark.parametrize("shape", SHAPES)
def test_one_season_in_every_shape_and_spelling(context, db, biologist, tmp_path, shape):
    """Each spelling gives the same tables both ways. One, drawn by the seed, goes all the way."""
    rng = random.Random(shape)
    own = season(rng.randrange(1000))
    number = add_season(biologist, "Simulated", str(own.start), str(own.end))
    for spelling in rng.sample(list(SPELLINGS), len(SPELLINGS)):
        name, content = write_season(own, shape, spelling)
        folder = in_folder(tmp_path, {name: content}, spelling)
        read = read_counter(folder, zone=ZONE, start=own.start, end=own.end)
        sent = read_sent(db, db.get_one(Season, number), [(name, content)], UploadOptions())
        assert digest(sent.tables, CounterSettings()) == digest(read, CounterSettings()), spelling
    previewed = upload(biologist, {name: content}, number)["findings"]["counted"]["total"]
    served = estimate(context, biologist, number)["estimate"]
    printed = commands.estimate(folder, "counter .")["estimate"]
    assert [previewed, served, printed] == pytest.approx([own.total] * 3), spelling


@pytest.mark.parametrize(
    ("files", "right"),
    [
        ({"daily.csv": DAILY, "trial_2024.csv": TRIALS}, 125),
        ({"daily.csv": DAILY, "efficiency.csv": TRIALS}, 125),
        ({"daily.csv": DAILY, "copy of the counts.csv": DAILY}, 100),
        ({"week 1.csv": DAILY, "week 1 (2).csv": DAILY}, 100),
        ({"daily.csv": DAILY, "Daily.tsv": DAILY.replace(",", "\t")}, None),
    ],
    ids=range(5),
)
def test_several_files_are_chosen_among_alike(context, biologist, tmp_path, files, right):
    folder = in_folder(tmp_path, files)
    if right is None:
        with pytest.raises(InputError) as refusal:
            read_counter(folder)
        assert send(biologist, files)["findings"]["error"] == str(refusal.value)
        return
    upload(biologist, dict(reversed(files.items())))
    printed = commands.estimate(folder, "counter .")["estimate"]
    assert estimate(context, biologist)["estimate"] == pytest.approx(printed)
    assert printed == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize(
    ("file", "answer", "right"),
    [
        ("dart-footer-notes/dart.csv", None, 1200),
        ("duplicate-outside-chosen-year/daily.csv", None, 600),
        ("hint-device-invents-fish/daily.csv", None, 5995),
        ("hint-device-doubles-count/daily.csv", "method is weir", 1000),
        ("sampled-rows-blank-is-zero/counts.csv", None, 2160),
        ("tower-shift-grid/tower.csv", "20 minutes", 432),
        ("tower-shift-grid/banks.csv", "10 minutes", 3384),
        ("workbook-no-sheet-choice/two.xlsx", None, 600),
    ],
)
def test_what_takes_an_option_on_the_command_line_is_a_question(biologist, file, answer, right):
    path = CASES / file
    species = "sockeye" if file.startswith("sampled") else "chinook"
    number = add_season(biologist, "2031", "2031-01-01", "2031-12-31", species=species)
    sent = send(biologist, {path.name: path.read_bytes()}, number)
    if answer:
        [label] = [one["label"] for one in sent["findings"]["choices"] if answer in one["label"]]
        biologist.post(f"/uploads/{sent['id']}/answer", data={"choice": label})
        sent = send(biologist, {path.name: path.read_bytes()}, number)  # and it is remembered
    assert sent["findings"]["counted"]["total"] == pytest.approx(right)
