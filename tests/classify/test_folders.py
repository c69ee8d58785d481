from datetime import date

import pytest
from PIL import Image

from tests.classify.conftest import drawn
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.learning.fitting.evaluation import across_cameras, try_model


def folder_of(root, *names, labels=None, encoding="utf-8"):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (20, 10)).save(root / name, "JPEG")
    if labels:
        (root / "labels.csv").write_bytes(labels.encode(encoding))
    return root


def summary(folder):
    return [(e.species, e.group, len(e.sighting.crops)) for e in folder.examples]


NAMES = ("Brown Trout/a.JPG", "Brown Trout/b.jpg", "coho/a.JPG")


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        (
            "file,video,day\nBrown Trout/a.JPG,v,20241013\nb.jpg,v,20241013\ncoho/a.JPG,v,20241014",
            "utf-8",
        ),
        (
            "Fish of 2024\n\nFile;Label;Video;Date\r\na.jpg;brown trout;v;13.10.2024\r\n"
            "C:\\crops\\brown trout\\b.jpg;;v;13.10.2024\r\na.jpg;Coho;v;14.10.2024\r\n",
            "utf-16",
        ),
    ],
)
def test_labels_group_pictures_into_fish_however_they_are_saved(tmp_path, labels, encoding):
    folder = read_folder(folder_of(tmp_path, *NAMES, labels=labels, encoding=encoding))
    assert summary(folder) == [("brown_trout", "2024-10-13", 2), ("coho", "2024-10-14", 1)]


def test_days_that_are_only_named_still_group(tmp_path):
    labels = "file,video,day\nx.jpg,v1,day 1\ny.jpg,v2,day 1"
    folder = read_folder(folder_of(tmp_path, "coho/x.jpg", "coho/y.jpg", labels=labels))
    assert summary(folder) == [("coho", "day 1", 1)] * 2


def test_without_labels_names_give_fish_and_days_and_a_warning(tmp_path):
    names = ("coho/20241013_a_frame1.jpg", "coho/20241013_a_frame2.jpg", "chum/fish7/1.jpg")
    more = ("chum/fish7/2.jpg", "chum/._junk.jpg", "unidentified/x.jpg")
    folder = read_folder(folder_of(tmp_path, *names, *more))
    assert summary(folder) == [("chum", "chum/fish7", 2), ("coho", "2024-10-13", 2)]
    assert folder.examples[1].sighting.traits.day == date(2024, 10, 13)
    assert "1 of 2 fish have no day" in folder.warnings[0]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("file,video\na.jpg,v", "row 2.*several pictures"),
        ("file,video\nb.jpg,v\nb.jpg,w", "row 3.*an earlier row"),
        ("file,video\nz.jpg,v", "no row names a picture"),
        ("file,day\nb.jpg,2024-13-45", "row 2"),
        ("file,adipose\nb.jpg,perhaps", "row 2.*present"),
    ],
)
def test_unclear_labels_are_refused(tmp_path, labels, message):
    with pytest.raises(InputError, match=message):
        read_folder(folder_of(tmp_path, *NAMES, labels=labels))


def test_a_broken_picture_is_named_and_stops_nothing(tmp_path):
    folder_of(tmp_path, "coho/a.jpg")
    (tmp_path / "coho" / "b.jpg").write_text("not a picture")
    (tmp_path / "coho" / "c.jpg").write_bytes((tmp_path / "coho" / "a.jpg").read_bytes()[:300])
    seen = read_pictures(read_folder(tmp_path), features=False)
    assert len(seen.examples) == 1
    assert "b.jpg" in seen.warnings[-2]
    assert "c.jpg" in seen.warnings[-1]


def test_a_saved_model_is_not_tested_on_its_own_days(picture_model, tmp_path):
    folder = read_folder(drawn(tmp_path, 3, seed=7))
    with pytest.raises(NotEstimableError, match="trained on every one of these days"):
        try_model(picture_model, folder)
    assert try_model(picture_model, folder, all_days=True).fish == 3
    assert "may flatter" in folder.warnings[-1]
    with pytest.raises(InputError, match="camera column"):
        across_cameras(folder)


def test_train_and_evaluate_from_the_command_line(weirwatch_json, weirwatch, tmp_path):
    folder, out = drawn(tmp_path / "a", 20, seed=8, hidden_share=0), tmp_path / "weir.model"
    trained = weirwatch_json("model", "train", folder, "--out", out)
    assert trained["accuracy"] > 0.9
    assert (trained["fish"], trained["days"], trained["simulated"]) == (20, 10, True)
    other = drawn(tmp_path / "b", 5, seed=9, hidden_share=0)
    (other / "labels.csv").unlink()
    shown = weirwatch("model", "evaluate", other, "--model", out).stdout
    assert shown.startswith("100.0% right of 5 fish")


def test_an_empty_folder_gets_one_message(weirwatch, tmp_path):
    done = weirwatch("model", "evaluate", tmp_path, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert "no subfolder of pictures" in done.stderr
