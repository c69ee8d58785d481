"""A river network, and the detections of the fish that were released into it."""

from weirwatch_server.imports.routes.detections import Study, read_study
from weirwatch_server.imports.routes.network import read_network

__all__ = ["Study", "read_network", "read_study"]
