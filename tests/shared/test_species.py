import pytest

from weirwatch.species import is_run, is_species, run_name, species_word, wanted_species
from weirwatch.vaki import read_category


@pytest.mark.parametrize(
    ("word", "names"),
    [
        ("chinook", "Chinook salmon|CHN|King|kings|Oncorhynchus tshawytscha|410|410.0|Chin|CS"),
        ("steelhead", "O. mykiss|Steelhead / rainbow trout|STH|Stlhd|RBT|steelhead, not clipped"),
        ("sockeye", "Red salmon|reds|O. nerka|420|Sock|SOCKEYE."),
        ("coho", "Silver|silvers|O. kisutch|Coho (wild)"),
        ("atlantic_salmon", "Salmo salar|atlantic_salmon"),
    ],
)
def test_every_table_and_label_knows_a_species_by_the_same_names(word, names):
    for name in names.split("|"):
        assert species_word(name) == word
        assert is_species(name, word)
        assert read_category(name).species == word


@pytest.mark.parametrize(
    ("cell", "species"),
    [
        ("not chinook", "chinook"),
        ("Non-Chinook", "chinook"),
        ("chinook?", "chinook"),
        ("chinook or coho", "chinook"),
        ("Brown bullhead", "brown_trout"),
        ("Redside shiner", "sockeye"),
        ("not taimen", "taimen"),
        ("Pikeminnow", "pike"),
    ],
)
def test_a_denied_doubted_or_different_name_is_not_the_species(cell, species):
    assert not is_species(cell, species)


def test_a_species_outside_the_vocabulary_goes_by_its_own_name():
    assert species_word("Siberian Taimen") == "siberian_taimen"
    assert is_species("Riffle sculpin", "sculpin")


def test_a_run_has_one_spelling():
    assert set(map(run_name, ["Fall", "fall.", "Fall-run", "FA", "Fall Chinook"])) == {"fall"}
    assert set(map(run_name, ["Late Fall", "LateFall", "late-fall run", "LF"])) == {"late fall"}
    assert not is_run("Late fall", "fall")
    assert run_name("Early Stuart") == "early stuart"


def test_asking_for_less_than_a_species_does_not_give_all_of_it():
    asked = ["King salmon", "O. mykiss", "reds", "kokanee", "Rainbow trout", "chinook_jack"]
    words = ["chinook", "steelhead", "sockeye", "kokanee", "rainbow_trout", "chinook_jack"]
    assert list(map(wanted_species, asked)) == words
    assert is_species("Kokanee salmon", "kokanee")
    assert not is_species("Sockeye", "kokanee")
    assert is_species("CHN", "king")
