import pytest

from tests.web.fixtures import *  # noqa: F403


@pytest.fixture
def biologist(client):
    return client("biologist")
