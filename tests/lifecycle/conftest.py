import pytest

from tests.web.fixtures import *  # noqa: F403
from weirwatch.tables import TableFile


@pytest.fixture
def table():
    """A file from its lines."""
    return lambda *lines, name="table.csv": TableFile(name, content="\n".join(lines).encode())


@pytest.fixture
def biologist(client):
    return client("biologist")
