from tests.stations.receivers import hook, mailbox  # noqa: F401
