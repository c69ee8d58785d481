"""Survival and routing through a river network from acoustic tags, after Perry et al. (2010)."""

from weirwatch_server.estimate.routes.estimator import estimate_routes, fit_routes
from weirwatch_server.estimate.routes.network import Network
from weirwatch_server.estimate.routes.result import RoutesEstimate
from weirwatch_server.estimate.routes.tracks import History, Track

__all__ = ["History", "Network", "RoutesEstimate", "Track", "estimate_routes", "fit_routes"]
