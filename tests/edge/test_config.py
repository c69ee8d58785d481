import re

import pytest

from weirwatch.errors import InputError
from weirwatch_edge.config import load_config

HEAD = 'station = "weir"\nzone = "America/Toronto"\n'
SERIAL = '[[sources]]\nkind = "vaki_serial"\ndevice = "vaki"\nport = "COM3"\n'
FOLDER = '[[sources]]\nkind = "vaki_folder"\ndevice = "vaki"\nfolder = "exports"\n'


def load(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "weirwatch.toml").write_text(text, encoding=encoding)
    return load_config(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_reads_as_notepad_saves_it_and_paths_are_from_its_folder(tmp_path, encoding):
    config = load(tmp_path, HEAD + SERIAL + FOLDER, encoding)
    assert [source.name for source in config.sources] == ["vaki.vaki_serial", "vaki.vaki_folder"]
    assert (config.data, config.sources[1].folder) == (tmp_path / "data", tmp_path / "exports")
    assert str(config.tz) == "America/Toronto"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + 'staton = "x"', "`staton` is not a setting (is it `station`?)"),
        (HEAD + SERIAL + "buad = 9600", "source 1: `buad` is not a setting (is it `baud`?)"),
        (HEAD + "[disk]\nkeep_free = 1", "`disk.keep_free` is not a setting"),
        (HEAD + SERIAL + SERIAL, "two vaki_serial sources have the device name 'vaki'"),
        (HEAD + SERIAL.replace("vaki_serial", "radar"), "`kind` must be one of"),
        (HEAD + SERIAL.replace("[[sources]]", "[sources]"), "the line [[sources]]"),
        (HEAD + SERIAL + 'profile = "vaki"', "neither a file nor one of logie"),
        (HEAD + SERIAL.replace("COM3", "loop://"), "write COM3"),
        (HEAD + FOLDER.replace("exports", r"C:\Vaki"), "single quotes"),
        (HEAD + FOLDER.replace("vaki_folder", "sonar") + SERIAL, "is taken"),
        ('station = "Alder Weir"', "only lower-case letters"),
        ('station = "weir"\nzone = "Pacific"', "not a time zone"),
        (HEAD + "version = 2", "`version`"),
        (HEAD + "x = " + "[" * 5000, "nested too deeply"),
        (HEAD + "#" * 1_000_000, "over the limit of 1 MB"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_wrong_config_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        load(tmp_path, text)
    assert "weirwatch.toml" in str(refusal.value)


def test_no_message_shows_a_password(tmp_path):
    server = '[server]\nbroker = "mqtt://weir:hunter2@127.0.0.1"\npasword = "hunter2"\n'
    with pytest.raises(InputError, match="mqtts://host:port") as refusal:
        load(tmp_path, HEAD + server)
    assert "hunter2" not in str(refusal.value)
