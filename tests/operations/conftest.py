from tests.server.conftest import mosquitto  # noqa: F401
from tests.web.fixtures import *  # noqa: F403
