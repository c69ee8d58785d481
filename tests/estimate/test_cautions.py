import pickle

from weirwatch_server.estimate.cautions import Caution, ranked


def test_warnings_are_ordered_by_the_fish_that_they_could_move():
    given = ["note", Caution("few", 5), Caution("tenth", share=0.1), Caution("many", -400), "last"]
    assert ranked(given, 1000) == ["many", "tenth", "few", "note", "last"]
    assert ranked(given, 10_000)[0] == "tenth"


def test_a_warning_that_moves_no_fish_is_dropped_and_a_repeated_one_is_given_once():
    given = [Caution("spent", 0.2), Caution("twice", 1), Caution("once", 5), Caution("twice", 9)]
    assert ranked(given, 100) == ["twice", "once"]


def test_the_result_is_plain_text_and_a_caution_survives_a_copy():
    copy = pickle.loads(pickle.dumps(Caution("text", 3, share=0.5)))
    assert (copy, copy.fish, copy.share) == ("text", 3, 0.5)
    assert type(ranked([copy], 1)[0]) is str
