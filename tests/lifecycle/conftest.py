import pytest

from weirwatch.tables import TableFile


@pytest.fixture
def table():
    """A file from its lines."""
    return lambda *lines, name="table.csv": TableFile(name, content="\n".join(lines).encode())
