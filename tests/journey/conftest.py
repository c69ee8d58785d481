import pytest

from tests.edge.conftest import command
from tests.journey.rig import open_rig

__all__ = ["command"]


@pytest.fixture
def rig(tmp_path):
    with open_rig(tmp_path) as rig:
        yield rig


@pytest.fixture(params=["embedded", "mosquitto-postgres"])
def each_rig(request, tmp_path):
    database = None if request.param == "embedded" else request.getfixturevalue("postgres")
    with open_rig(tmp_path, database) as rig:
        yield rig
