import pytest


@pytest.mark.parametrize("command", [("estimate", "counter"), ("admin", "add-user")])
def test_help_shows_no_value_for_a_switch_and_no_python_type(weirwatch, command):
    lines = weirwatch(*command, "--help").stdout.splitlines()
    options = [line for line in lines if line[2:].startswith("--") and "--help" not in line]
    assert any("--json" in line for line in options)
    assert [line for line in options if any(t in line for t in ("<bool", "<str", "<list"))] == []
