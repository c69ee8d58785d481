import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.edge.harness import running
from tests.edge.vaki_rows import HEADER, START, row, rows
from tests.programs import wait_for
from weirwatch.errors import InputError
from weirwatch.tables import TableFile
from weirwatch.vaki import export_events, read_category, read_export
from weirwatch_edge.sources.vaki_config import VakiFolderConfig
from weirwatch_edge.sources.vaki_folder import read_whole_rows


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "exports").mkdir()
    return tmp_path / "exports"


def following(folder, **settings):
    config = VakiFolderConfig(device="vaki", folder=folder, poll_s=0.02, settle_s=0, **settings)
    return running(config, folder.parent / "data")


def drop(source, path, content):
    path.with_name(".draft").write_bytes(content)
    path.with_name(".draft").replace(path)
    stamp = [path.stat().st_mtime_ns, path.stat().st_size]
    wait_for(lambda: stamp in (source.context.recall(f"file:{path.name}") or {}).values())


def test_an_export_that_grows_across_a_restart_counts_each_row_once(folder):
    whole = HEADER + rows(range(6), label="Chinook")
    with following(folder) as source:
        drop(source, folder / "a.csv", whole[: len(HEADER) + len(row(1)) * 3 + 40])
        assert len(source.events("passage")) == 3
    with following(folder) as source:
        drop(source, folder / "a.csv", whole)
    assert [p.depth_mm for p in source.events("passage")] == [100, 101, 102, 103, 104, 105]
    assert len(source.events("reading")) == 6


def test_an_export_cut_at_any_byte_never_gives_a_wrong_fish(tmp_path):
    whole = HEADER + row(0, label="Coho") + row(1, label="Chinook", image='"x\r\ny"') + row(2)
    config = VakiFolderConfig(device="vaki", folder=tmp_path)

    def read(content):
        export = read_whole_rows(TableFile(tmp_path / "a.csv", content=content), config, None)
        return [(r.time, r.direction, r.depth_mm, r.speed_m_s, r.species) for r in export.rows]

    truth = read(whole)
    for cut in range(len(HEADER) + len(row(0, label="Coho")), len(whole)):
        part = read(whole[:cut])
        assert part == truth[: len(part)] != []


def test_labels_become_readings_and_an_added_row_is_no_detection(folder):
    export = HEADER + row(1, label="Clip Chinook") + row(1, way="Down", label="Coho", added=True)
    with following(folder, length_ratios={"chinook": 4.0, "default": 5.0}) as source:
        drop(source, folder / "a.csv", export + row(2))
        drop(source, folder / "a.csv", export.replace(b"Coho", b"Rainbow") + row(2))
    first, _ = source.events("passage")
    assert first.length_cm == 50.5
    before, after = source.events("reading")
    assert before.passage_id == after.passage_id == first.id
    assert before.time < after.time
    assert [(s.species, s.adipose, s.up, s.down, s.added, s.length_cm) for s in after.seen] == [
        ("chinook", "clipped", 1, 0, False, 40.4),
        ("steelhead", "present", 0, 1, True, 50.5),
    ]


def test_a_bad_file_is_told_and_stops_no_other(folder):
    with following(folder) as source:
        drop(source, folder / "bad.csv", HEADER + row(1) + row(2, way="Sideways") + row(3))
        drop(source, folder / "junk.csv", bytes(range(256)) * 9)
        drop(source, folder / "GOOD.CSV", HEADER + row(7))
    assert [passage.depth_mm for passage in source.events("passage")] == [107]
    bad, junk = (notice.text for notice in source.events("notice"))
    assert "bad.csv, row 3" in bad
    assert "junk.csv" in junk


FISH = st.tuples(st.integers(0, 1), st.sampled_from([110, 120]), st.integers(0, 2))


@pytest.mark.slow
@given(st.lists(FISH, min_size=2, max_size=12), st.data())
def test_overlapping_parts_in_any_order_give_the_fish_of_the_whole(fish, data):
    """The cuts fall inside minutes, among identical rows, and between a row and its added ones."""
    lines, minute = [], 0
    for n, (step, depth, added) in enumerate(fish):
        minute += step
        lines += [row(n, minute=minute, depth=depth, label="Chinook")]
        lines += [row(n, minute=minute, depth=depth, label="Coho", added=True)] * (added == 2)
    cut = data.draw(st.integers(1, len(lines) - 1))
    overlap = data.draw(st.integers(0, cut))

    def stored(*parts):
        memory, passages, seen = {}, [], {}
        for part in parts:
            export = read_export(TableFile("a.csv", content=b"".join([HEADER, *part])))
            events, news = export_events(export, read_at=START.astimezone(), recall=memory.get)
            memory |= news
            passages += [event.id for event in events if event.kind == "passage"]
            seen |= {e.passage_id: len(e.seen) for e in events if e.kind == "reading"}
        return sorted(passages), sum(seen.values())

    parts = data.draw(st.permutations([lines[:cut], lines[cut - overlap :]]))
    assert len(stored(lines)[0]) == len(fish)
    assert stored(*parts)[0] == stored(lines)[0]
    assert stored(*parts, lines) == stored(lines)


def test_count_lists_a_fish_once_from_overlapping_files(folder, command):
    (folder / "a.csv").write_bytes(HEADER + rows(range(6), label="Generic"))
    (folder / "b.csv").write_bytes(HEADER + rows(range(4, 9), label="Chinook"))
    (folder / "c.csv").write_bytes(b"date,count\n2025-10-01,4\n")
    result = command("count", folder, "--kind", "vaki")
    assert (result["up"], result["species"]["chinook"]["up"]) == (9, 5)
    assert "c.csv" in result["warnings"][0]
    with pytest.raises(InputError, match=r"c\.csv"):
        command("count", folder / "c.csv", "--kind", "vaki")


def test_count_reads_the_yuba_form_and_a_serial_capture(folder, command):
    (folder / "yuba.csv").write_text(
        "date,time,depth,length,ladder,direction_of_passage,adipose_clipped,species,count\n"
        "2004-10-01,06:10:00,236,103,North,up,TRUE,chinook,2\n"
        "2004-10-01,06:12:00,100,60,South,down,undetermined,chinook,1\n"
    )
    (folder / "capture.txt").write_text("01/10/25 06:00:10 120 1 U 87\n" * 2)
    yuba = command("count", folder / "yuba.csv")
    assert [(p["direction"], p["adipose"], p["length_cm"]) for p in yuba["passages"]] == [
        *[("up", "clipped", 103)] * 2,
        ("down", "unknown", 60),
    ]
    capture = command("count", folder / "capture.txt")
    assert (capture["up"], capture["files"][0]["layout"]) == (2, "logie")


@pytest.mark.parametrize(
    ("text", "species", "adipose"),
    [
        ("Chinook", "chinook", "present"),
        ("Chinook Salmon Ad Cl", "chinook", "clipped"),
        ("Chinook Salomon Ad C", "chinook", "clipped"),
        ("Chinok unclipped", "chinook", "present"),
        ("Chinook Salmon Ad Un", "chinook", "unknown"),
        ("Brown Bullhead", "other", "unknown"),
        ("false up", "not_fish", "unknown"),
        ("River Otter", "not_fish", "unknown"),
        ("Needs Review!", "unidentified", "unknown"),
        ("Chinook?", "unidentified", "unknown"),
        ("not chinook", "unidentified", "unknown"),
    ],
)
def test_readers_categories(text, species, adipose):
    assert read_category(text)[:2] == (species, adipose)
