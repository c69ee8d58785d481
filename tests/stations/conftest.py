from tests.stations.receivers import hook, mailbox  # noqa: F401
from tests.web.fixtures import *  # noqa: F403
